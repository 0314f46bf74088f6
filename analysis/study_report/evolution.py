"""The findings, table and figures of a study in which a mimic evolves."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.page import CaptionedFigure
from mimicry_abm.analysis.presentation.series import all_series, at_point, point_label
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics import evolution
from mimicry_abm.analysis.statistics.claims import Budget, Spread, could_miss, direction, spread
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report import questions
from mimicry_abm.analysis.study_report.design_figures import Output

say = Wording("study_report/evolution.jinja")
_MOST_MIMICS = 2  # in the findings and figures
_MOST_PANELS, _MOST_RUNS, _MOST_TIMES = 4, 100, 200  # in the figure of distributions


def _spoken_of(tables: Tables) -> list[str]:
    """The evolving mimics, with those in focus first."""
    return sorted(tables.evolving, key=lambda name: name not in tables.focus)[:_MOST_MIMICS]


def _case(tables: Tables, rows: pd.DataFrame, point: Any) -> dict[str, Any]:
    return {"at": at_point(tables, point), **rows.loc[point]}


def _differences_in_k(tables: Tables, rows: pd.DataFrame) -> dict[str, Any]:
    """The clearest difference in the final k, within a series if any has one.

    `rows` have limits at the level of `Budget.pairs`.
    """

    def clearest(points: pd.Index) -> tuple[Spread, pd.Index]:
        return spread(Estimate(*rows.loc[points, ["value", "low", "high"]].to_numpy().T)), points

    known = rows.index[rows["low"].notna()]
    facts: dict[str, Any] = {"lower": None, "higher": None, "at_most": None, "along": None}
    if len(known) < 2:
        return facts
    every = all_series(tables)
    lines = [own for each in every if len(own := each.points.intersection(known)) > 1]
    clear = [found for found in map(clearest, lines) if found[0].clear]
    gap, points = max(clear, key=lambda found: found[0].gap.low) if clear else clearest(known)
    if clear and len(lines) > 1:
        facts["along"] = {"key": every[0].key, "clear": len(clear), "of": len(lines)}
    if gap.clear:
        facts["lower"] = _case(tables, rows, points[gap.lowest])
        facts["higher"] = _case(tables, rows, points[gap.highest])
    return facts | {"at_most": gap.at_most}


def _where_k_went(tables: Tables, name: str, budget: Budget) -> str:
    """Whether k left its start at each point, and whether its end differs between points."""
    count = sum(name in getattr(one, "evolving", ()) for one in tables.parameters)
    budget = budget.split(2) if count > 1 else budget
    rows = evolution.final_k(tables, name, budget.split(count)).query("evolves")
    if not rows["runs"].any():
        return say("in_theory", mimic=name, rows=rows.dropna(subset="theory"), points=count)
    moved = direction(rows, rows["start"])
    if count == 1:
        only = _case(tables, rows, rows.index[0])
        return say("moved", mimic=name, case=only, direction=moved.iloc[0])
    facts = _differences_in_k(tables, evolution.final_k(tables, name, budget.pairs(count)))
    counts = {"rose": (moved > 0).sum(), "fell": (moved < 0).sum(), "points": count}
    return say("moved_at_points", mimic=name, rows=rows, **counts, **facts)


def findings_on_k(tables: Tables, budget: Budget) -> list[str]:
    names = _spoken_of(tables)
    return [_where_k_went(tables, name, budget.split(len(names))) for name in names]


def _risks(tables: Tables) -> list[questions.Question]:
    """Those of the focal species, or else of the evolving mimics."""
    focal = questions.of_species(tables, tables.focus)
    return focal or questions.of_species(tables, tables.evolving)


def finding_on_risk(tables: Tables, budget: Budget) -> str:
    """The effect of mutation on each of the `_risks`."""
    if tables.absent[list(tables.evolving)].all(axis=None) or tables.completed.empty:
        return ""
    if not (pairs := evolution.points_without_mutation(tables)):
        first: Any = next(one for one in tables.parameters if getattr(one, "evolving", ()))
        mutations = {name: first.prey[name].mutation for name in first.evolving}
        varied = any(tables.study.varies(f"prey.{name}.mutation") for name in mutations)
        return say("no_comparison", mutations=mutations, varied=varied)
    asked = _risks(tables)
    each, effects = budget.split(len(pairs) * len(asked)), []
    for question in asked:
        rows = evolution.effects_of_mutation(tables, pairs, question.measure, question.values, each)
        if rows.empty:
            continue
        signs = direction(rows)
        effect = {"of": question.words, "points": len(rows), "overall": rows.mean(), "cases": {}}
        for sign, clearest in ((1, rows["low"].idxmax()), (-1, rows["high"].idxmin())):
            if count := (signs == sign).sum():
                effect["cases"][sign] = {"count": count, **_case(tables, rows, clearest)}
        effects.append(effect | {"at_most": could_miss(rows[signs == 0])})
    effects.sort(key=lambda effect: not effect["cases"])
    return say("effect_on_risk", effects=effects) if effects else ""


def table_of_k(tables: Tables) -> pd.DataFrame:
    """A row of words for each evolving mimic and each point at which it mutates."""
    found = []
    for name in tables.evolving:
        for point, row in evolution.final_k(tables, name, Budget()).query("evolves").iterrows():
            cells = {"mimic": label(name), "point": point_label(tables, point)}
            cells["starting k"] = f"{row['start']:.3g}"
            if len(tables.completed):
                cells["final k (95%)"] = say("estimate", row=row)
                cells["runs that keep it"] = f"{row['alive']:.0f}/{row['runs']:.0f}"
            found.append(cells | {"final k in the ODE": say("k", value=row["theory"])})
    table = pd.DataFrame(found)
    return table.loc[:, (table != "").any()]


def numbers(tables: Tables) -> dict[str, pd.DataFrame]:
    """By caption: `table_of_k`, and any effects of mutation with their 95% limits."""
    found: dict[str, pd.DataFrame] = {say("k_caption"): table_of_k(tables)}
    pairs = evolution.points_without_mutation(tables)
    for one in _risks(tables):
        rows = evolution.effects_of_mutation(tables, pairs, one.measure, one.values, Budget())
        if len(rows):
            rows = rows.rename(columns={"value": "difference"}).rename_axis("point").reset_index()
            found[say("effects_caption", of=one.words)] = tables.labelled(rows)
    return found


def outputs(tables: Tables) -> list[Output]:
    """The final k at each point, for a figure of the study's design."""
    colours, found = style.species_colours(tables.species), []
    for name in _spoken_of(tables):
        rows = evolution.final_k(tables, name, Budget())
        found.append(Output(label(name), "final k", rows, colours[name], None, from_zero=False))
    return found


def _draw_distribution(axes: Any, classes: pd.DataFrame, colour: Any) -> Any:
    """The runs' shares, or else the ODE's, under the two means."""
    import seaborn as sns

    ode, runs = classes[classes["replicate"] < 0], classes[classes["replicate"] >= 0]
    shares = evolution.shares_through_time(runs if len(runs) else ode)
    shares = shares.iloc[style.evenly_chosen(range(len(shares)), _MOST_TIMES)]
    colours = sns.blend_palette(["white", colour, "0.25"], as_cmap=True)
    mesh = axes.pcolormesh(shares.index, shares.columns, shares.T, cmap=colours, rasterized=True)
    for rows, dashes, source in ((ode, "-", "ODE"), (runs, "--", "ABM")):
        if len(rows):
            own = evolution.shares_through_time(rows)
            words = say("mean_of", source=source)
            axes.plot(own.index, own @ own.columns, dashes, color=style.ink(), label=words)
    axes.set(xlim=(0, classes["time"].max()), ylim=(-0.03, 1.03))
    return mesh


def _distributions(tables: Tables, classes: dict[tuple[int, str], pd.DataFrame]) -> Figure:
    titles = [f"{label(name)}\n{point_label(tables, point)}".strip() for point, name in classes]
    figure, grid = style.titled_panels(
        titles, axis_label("time", tables.time_unit), "k", height=3.2
    )
    names = {name for _, name in classes}
    colour = style.species_colours(tables.species)[names.pop()] if len(names) == 1 else "0.55"
    meshes = [
        _draw_distribution(axes, rows, colour)
        for axes, rows in zip(grid, classes.values(), strict=True)
    ]
    for mesh in meshes:
        mesh.set_clim(0, 1)
    figure.colorbar(meshes[0], ax=grid, label=say("share"), format=PercentFormatter(1), aspect=40)
    style.shared_legend(figure)
    return figure


def distributions(tables: Tables) -> list[CaptionedFigure]:
    """The distribution of k through time at some points. None if no classes were stored."""
    every = [
        (point, name)
        for point, parameters in enumerate(tables.parameters)
        for name in _spoken_of(tables)
        if name in getattr(parameters, "evolving", ()) and not tables.absent.at[point, name]
    ]
    classes = {}
    for point, name in style.evenly_chosen(every, _MOST_PANELS):
        if len(rows := tables.classes(point, _MOST_RUNS)):
            classes[point, name] = rows[rows["species"] == name]
    if not classes:
        return []
    runs = np.max([rows["replicate"].max() + 1 for rows in classes.values()])
    random = any(each.random for each in tables.parameters)
    caption = say("distributions", runs=runs, shown=len(classes), of=len(every), random=random)
    return [CaptionedFigure("evolution", partial(_distributions, tables, classes), caption)]
