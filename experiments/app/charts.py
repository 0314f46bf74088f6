"""The app's charts, as ECharts options. The browser draws them, which leaves Python the model."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from mimicry_abm.analysis.presentation.style import species_colours
from mimicry_abm.analysis.presentation.subject import roles_of
from mimicry_abm.experiments.app.live import WINDOW, Frame
from mimicry_abm.meanfield.ode.system import Parameters

Chart = dict[str, Any]

_BINS = 25
_MOST_EVENTS = 100  # more marks than this would hide the lines


def charts(parameters: Parameters, frame: Frame) -> list[Chart]:
    """Each species over the ODE, any evolving k, how the predators differ, and their images."""
    hues = species_colours(parameters.species, roles_of(parameters))
    colours = {name: to_hex(hue) for name, hue in hues.items()}
    return [
        *(_density(parameters, frame, name, colours[name]) for name in parameters.species),
        *(_mean_k(parameters, frame, name, colours[name]) for name in parameters.evolving),
        _spread(parameters, frame, colours),
        _images(parameters, frame, colours),
    ]


def _chart(title: str, note: str, x: Chart, y: Chart, series: list[Chart]) -> Chart:
    axis = {"type": "value", "nameLocation": "middle", "splitLine": {"show": False}}
    return {
        "animation": False,
        "backgroundColor": "white",
        "aria": {"enabled": True, "label": {"description": f"{title}. {note}"}},
        "title": {"text": title, "subtext": note, "itemGap": 16, "textStyle": {"fontSize": 14}},
        "legend": {"right": 10, "type": "scroll", "width": "55%", "selectedMode": False},
        "grid": {"left": 58, "right": 20, "top": 56, "bottom": 42},
        "xAxis": {**axis, "nameGap": 24, **x},
        "yAxis": {**axis, "nameGap": 40, "min": 0, **y},
        "series": series,
    }


def _time_axis(frame: Frame) -> Chart:
    return {"name": "time", "min": frame.start, "max": frame.start + WINDOW}


def _line(name: str, colour: str, points: Any, **style: Any) -> Chart:
    return {
        "type": "line",
        "name": name,
        "color": colour,
        "symbol": "none",
        "silent": True,
        "lineStyle": style,
        "data": [[round(x, 3), float(f"{y:.5g}")] for x, y in points if math.isfinite(y)],
    }


def _recorded(frame: Frame, column: str) -> list[tuple[float, float]]:
    return [(row["time"], row[column]) for row in frame.rows]


def _density(parameters: Parameters, frame: Frame, name: str, colour: str) -> Chart:
    index = parameters.species.index(name)
    series = [
        _line("ODE", "#444444", frame.ode[:, [0, index + 1]].tolist(), width=1.5, type="dashed"),
        _line("ABM", colour, _recorded(frame, f"density_{name}"), width=2),
    ]
    notes = [f"First lost at time {frame.extinct[name]:.1f}."] if name in frame.extinct else []
    if 0 < len(frame.events) <= _MOST_EVENTS:
        series[1]["markLine"] = {
            "symbol": "none",
            "silent": True,
            "label": {"show": False},
            "lineStyle": {"color": "#888888", "type": "dotted"},
            "data": [{"xAxis": time} for time in frame.events],
        }
        if index == 0:
            notes.append("Dotted: events.")
    if parameters.random and index == 1:
        notes.append("The ODE omits random changes.")
    return _chart(name, " ".join(notes), _time_axis(frame), {"name": "density"}, series)


def _mean_k(parameters: Parameters, frame: Frame, name: str, colour: str) -> Chart:
    column = 1 + len(parameters.species) + parameters.evolving.index(name)
    series = [
        _line("ODE", "#444444", frame.ode[:, [0, column]].tolist(), width=1.5, type="dashed"),
        _line("ABM", colour, _recorded(frame, f"k_{name}"), width=2),
    ]
    return _chart(f"k of {name}", "", _time_axis(frame), {"name": "mean k", "max": 1}, series)


def _spread(parameters: Parameters, frame: Frame, colours: dict[str, str]) -> Chart:
    series = []
    for name, values in frame.spread.items():
        counts, edges = np.histogram(values, _BINS, (0, 1))
        outline = zip(edges.tolist(), [*counts.tolist(), 0], strict=True)
        series.append({**_line(name, colours[name], outline), "step": "end", "areaStyle": {}})
    title, axis, note = "Spread of k_real", "k_real", ""
    if parameters.predator.learns_by_taste:
        title, axis, note = "Attacks", "chance of an attack", "What each predator has learned."
    elif parameters.recognition == "fixed":
        note = "With fixed recognition it is k for every predator."
    elif not parameters.predator.learns:
        note = "Predators of this kind do not learn, so they all agree."
    x, y = {"name": axis, "min": 0, "max": 1}, {"name": "predators", "minInterval": 1}
    return _chart(title, note, x, y, series)


def _images(parameters: Parameters, frame: Frame, colours: dict[str, str]) -> Chart:
    series = [
        _line(name, colours[name], _recorded(frame, f"image_{name}")) for name in parameters.members
    ]
    note = "" if parameters.predator.forms_images else "Predators of this kind form none."
    return _chart("Search images", note, _time_axis(frame), {"name": "share of predators"}, series)
