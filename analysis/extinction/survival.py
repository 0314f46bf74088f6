"""The part of a report that shows how long populations last, and which goes first."""

from collections.abc import Iterator
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation import subject
from mimicry_abm.analysis.presentation.answer_plots import limits_of, show_curves, show_estimates
from mimicry_abm.analysis.presentation.cases import focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import MOST_SERIES, Series, all_series
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics.claims import Budget, spread
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.lifetimes import Lifetimes
from mimicry_abm.analysis.statistics.outcomes import Outcome, distinct_label
from mimicry_abm.analysis.statistics.tables import Tables

say = Wording("extinction/survival.jinja")
_MOST_PANELS = 6  # with a point in each


def _spoken_of(lifetimes: Lifetimes) -> list[Outcome]:
    """The losses of the focal species or, with none, of any species and of the whole complex."""
    outcomes = lifetimes.outcomes
    chosen = [outcomes.named(name) for name in focus() if name in set(lifetimes.table["loss_of"])]
    whole = outcomes.whole_complex
    if whole and not lifetimes.of(whole)["lost"].any():
        whole = None
    return chosen or list(filter(None, [outcomes.any_species, whole]))


def _comparisons(
    lifetimes: Lifetimes, outcome: Outcome, series: Series, rows: pd.DataFrame, budget: Budget
) -> Iterator[str]:
    """Whether points differ in risk or else in mean time, and in any share of the time lost."""
    each, points = budget.split(3).pairs(len(rows)), lifetimes.tables.points.loc[rows.index]
    low = each.shares(rows["lost"], rows["runs"]).low
    high = each.shares(rows["lost"] + rows["cut_short"], rows["runs"]).high
    measures = {"risk": Estimate(rows["risk"].to_numpy(float), low, high)}
    risks, facts = spread(measures["risk"]), {"keys": series.label, "outcome": outcome}
    if not risks.clear and points["horizon"].nunique() == 1:
        measures["time"] = lifetimes.mean_times(outcome, rows.index, each.error)
    if "share_lost" in rows and rows["share_lost"].notna().all():
        measures["share_lost"] = lifetimes.shares_lost(outcome.name, rows.index, each.error)
    labels = points[[key for key in lifetimes.tables.keys if key not in series.label]]
    for measure, estimates in measures.items():
        if (found := spread(estimates)).clear:
            ends = [
                (labels.to_dict("records")[i], Estimate(*np.transpose(estimates)[i]))
                for i in (found.lowest, found.highest)
            ]
            yield say("differs", measure=measure, ends=ends, **facts)
    if not risks.clear:
        counts = {"points": len(rows), "lost": rows["lost"].sum(), "runs": rows["runs"].sum()}
        yield say("no_difference", at_most=risks.at_most, highest=np.max(high), **counts, **facts)


def _usually_first(first: pd.DataFrame, series: Series) -> Iterator[str]:
    rows = first[first["point"].isin(series.points)]
    if rows["count"].any():
        places = {
            name: series.where(pd.Series(series.points.isin(own["point"]), series.points))
            for name, own in rows[rows["usual"]].groupby("first", sort=False)
        }
        yield say("usually_first", keys=series.label, places=places)


def _unplanned(lifetimes: Lifetimes, outcome: Outcome) -> pd.DataFrame:
    """An outcome's rows by point, without the points that remove its species on purpose."""
    tables = lifetimes.tables
    rows = lifetimes.of(outcome).assign(horizon=tables.points["horizon"]).fillna({"note": ""})
    return rows[[outcome.name not in absence.removed for absence in tables.absences]]


def findings(lifetimes: Lifetimes, budget: Budget, has_control: bool = False) -> list[str]:
    """Comparisons between points, then each point. With a control, scenarios are left to it."""
    tables, outcomes, every = lifetimes.tables, _spoken_of(lifetimes), all_series(lifetimes.tables)
    if len(every) > MOST_SERIES:
        every = [Series({}, "point", tables.points.index.to_series().add(1).astype(str))]
    budget, labels = budget.split(2), tables.points[tables.keys].to_dict("index")
    compared, single = list[str](), dict[int, list[str]]()
    for series, outcome in product(every, outcomes):
        rows = _unplanned(lifetimes, outcome).filter(series.points, axis=0)
        known = rows.dropna(subset="risk")
        if len(known) > 1 and (series.numeric or not has_control):
            share = budget.split(len(every) * len(outcomes))
            compared += _comparisons(lifetimes, outcome, series, known, share)
        if len(tables.points) <= _MOST_PANELS or len(known) < 2:
            for point, row in (rows if known.empty else known).to_dict("index").items():
                finding = say("lifetime", keys=labels.get(point, {}), outcome=outcome, row=row)
                single.setdefault(point, []).append(finding)
    first = _first_losses(lifetimes)
    losses = first.groupby("point")["count"].transform("sum")
    first = first.assign(usual=budget.split(len(first)).shares(first["count"], losses).low > 0.5)
    usual = [finding for series in every for finding in _usually_first(first, series)]
    return abridged([*compared, *chain(*single.values()), *usual])


def _first_losses(lifetimes: Lifetimes) -> pd.DataFrame:
    first = lifetimes.first_table()
    return first[first["first"] != distinct_label("none", lifetimes.tables.species)]


def _steps(curves: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """The corners of the curves. One that has reached zero goes on to the horizon."""
    ends = curves.groupby(["point", "loss_of"])["time"].shift(-1)
    ends = ends.fillna(curves["point"].map(tables.points["horizon"]).where(curves["survival"] == 0))
    corners = pd.concat([curves, curves.assign(time=ends).dropna(subset="time")])
    return tables.labelled(corners.sort_index(kind="stable"))


def _whole_range(axes: Any, _: pd.DataFrame) -> None:
    axes.set_ylim(-0.03, 1.03)


def _show_survival(section: Section, lifetimes: Lifetimes, in_full: bool) -> None:
    tables, outcomes, key = (
        lifetimes.tables,
        _spoken_of(lifetimes),
        all_series(lifetimes.tables)[0].key,
    )
    curves = lifetimes.curve_table()
    if len(tables.points) <= _MOST_PANELS and not focus():
        panels, series = tables.keys, ["loss_of"]
    else:
        drawn = outcomes if focus() or in_full else outcomes[:1]
        curves = curves[curves["loss_of"].isin([outcome.name for outcome in drawn])]
        series = [key] if key in tables.keys else tables.keys
        panels = ["loss_of", *(other for other in tables.keys if other not in series)]
    columns = "time", "survival", "low", "high"
    labels = subject.axis_label("time", tables.time_unit), "share surviving"
    options: Any = {"panels": panels, "series": series, "extra": _whole_range}
    rows = _steps(curves, tables)
    show_curves(section, "survival", say("survival_caption"), rows, columns, labels, **options)


def _show_times(section: Section, lifetimes: Lifetimes) -> None:
    tables, columns, parts = lifetimes.tables, ("value", "low", "high"), []
    rows = pd.concat(_unplanned(lifetimes, outcome) for outcome in _spoken_of(lifetimes))
    rows = rows.dropna(subset="loss_of").rename_axis("point").reset_index()
    rows = rows.fillna({"median_high": rows["horizon"]}).drop(columns="horizon")
    for name, measure in {"restricted mean": "mean_time", "median": "median"}.items():
        renamed = dict(zip(limits_of(measure), columns, strict=True))
        parts.append(tables.labelled(rows.rename(columns=renamed)).assign(name=name))
    quantity = subject.axis_label("time", f"{tables.time_unit} of the loss")
    options = say("times_caption"), pd.concat(parts), tables.keys, columns, quantity
    show_estimates(section, "times", *options, panels=["loss_of"], series=["name"])


def lifetimes_section(lifetimes: Lifetimes, in_full: bool) -> Section:
    """The figures and tables. `in_full` adds those that a study's report leaves out."""
    tables, first = lifetimes.tables, _first_losses(lifetimes)
    section = Section("Time to extinction", text=say("method") if in_full else "")
    if not lifetimes.curves:
        return section
    _show_survival(section, lifetimes, in_full)
    seen = first[first.groupby("first")["count"].transform("any")]
    rows, columns = tables.labelled(seen.assign(species=seen["first"])), ("share", "low", "high")
    options = say("first_caption"), rows, tables.keys, columns, "share of runs lost first"
    show_estimates(section, "first-loss", *options, series=["species"])
    if in_full and len(seen) and len(tables.points) > 1:
        _show_times(section, lifetimes)
    section.tables = {
        "Risk, median and restricted mean time": tables.labelled(lifetimes.table),
        "Which species goes first": tables.labelled(lifetimes.first_table()),
    }
    return section


def survival_section(tables: Tables) -> Section | None:
    """For a study's standard report. None if no run lost a species, removals apart."""
    if tables.losses.isna().all(axis=None):
        return None
    return lifetimes_section(Lifetimes(tables), in_full=False)
