"""Findings and figures on the ODE extended with handling and search-image states."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation.answer_plots import limits_of, show_curves, show_estimates
from mimicry_abm.analysis.presentation.cases import in_focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.style import evenly_chosen
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.picking import picked, with_joint_limits

say = Wording("ode_limit/large_size_limit.jinja")
_MOST_DRAWN = 3  # points whose trajectories are drawn


def _findings(keys: dict[str, Any], rows: pd.DataFrame) -> Iterator[str]:
    present = rows[(rows["ode_mean"] > 0) & (rows["limit_mean"] > 0)]
    if present.empty:
        yield say("none_persists", keys=keys)
        return
    shifts = present.assign(shift=present["limit_mean"] / present["ode_mean"] - 1)
    row = shifts.loc[shifts["shift"].abs().idxmax()].to_dict()
    yield say("shift", keys=keys, row=row)
    if row["replicates"]:
        errors = present[["value", "low", "high"]].div(present["limit_mean"], axis=0) - 1
        yield say("runs", keys=keys, row=row, found=picked(errors.join(present["species"])))


def _equations(axes: Any, rows: pd.DataFrame) -> None:
    axes.plot(rows["time"], rows["limit"], color="0.1", label="extended ODE")
    if rows["ode"].notna().any():
        axes.plot(rows["time"], rows["ode"], "--", color="0.45", label="plain ODE")


def _course(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """One density or share of predators, by the two ODEs and in the runs."""
    sources = [f"ode_{column}", f"limit_{column}", *limits_of(f"abm_{column}")]
    found = rows.reindex(columns=["time", *sources])
    return found.set_axis(["time", "ode", "limit", *limits_of("abm")], axis=1)


def _show_courses(part: Section, ending: str, keys: Any, rows: pd.DataFrame, species: Any) -> None:
    columns, time = ("time", *limits_of("abm")), axis_label("time")
    table = pd.concat(_course(rows, f"density_{name}").assign(species=name) for name in species)
    options: Any = {"panels": ["species"], "series": ["species"], "extra": _equations}
    caption, labels = say("trajectories_caption", keys=keys), (time, axis_label("density"))
    show_curves(part, f"trajectories{ending}", caption, table, columns, labels, **options)
    states = {"handling": "handling"} | {f"image_{x}": f"image of {label(x)}" for x in species}
    held = [state for state in states if rows.get(f"limit_{state}", pd.Series()).any()]
    if held:
        table = pd.concat(_course(rows, state).assign(name=states[state]) for state in held)
        caption, labels = say("states_caption", keys=keys), (time, "share of predators")
        options = {"panels": ["name"], "extra": _equations}
        show_curves(part, f"states{ending}", caption, table, columns, labels, **options)


def section(tables: Mapping[str, pd.DataFrame], keys: Sequence[str]) -> Section:
    means = in_focus(tables["means"])
    joint = with_joint_limits(means, "abm_mean", Budget(), means["survivors"])
    findings = [text for case in by_label(joint, keys) for text in _findings(*case)]
    part = Section(
        "The ODE with handling and search images", abridged(findings), text=say("method")
    )
    if keys:
        sources = {"limit_mean": "extended ODE", "ode_mean": "plain ODE"}
        solved = [
            means.assign(name=name, **dict.fromkeys(limits_of("abm_mean"), means[column]))
            for column, name in sources.items()
        ]
        table = pd.concat([*solved, means.dropna(subset="abm_mean").assign(name="simulated")])
        options = table, keys, limits_of("abm_mean"), axis_label("density", "mean density")
        show_estimates(
            part, "means", say("means_caption"), *options, panels=["species"], series=["name"]
        )
    drawn = evenly_chosen(by_label(tables["trajectories"], keys), _MOST_DRAWN)
    for i, (point, rows) in enumerate(drawn):
        _show_courses(part, f"-{i + 1}" if i else "", point, rows, means["species"].unique())
    part.tables = {"Mean densities": tables["means"]}
    return part
