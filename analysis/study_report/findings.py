"""The few results of a study that its reader would repeat. `findings.jinja` words them.

Whatever is picked from several points, series or species is tested within one `Budget`.
"""

from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.presentation.page import HEADLINE_FINDINGS
from mimicry_abm.analysis.presentation.series import Series, all_series, at_point
from mimicry_abm.analysis.presentation.subject import presenting
from mimicry_abm.analysis.statistics import environmental
from mimicry_abm.analysis.statistics.claims import Budget, difference, direction, spread
from mimicry_abm.analysis.statistics.false_belief import false_beliefs
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.points import (
    TOLERANCE,
    any_loss,
    bounded_mean,
    shape,
    verdicts,
)
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report import evolution, questions, scenarios
from mimicry_abm.analysis.study_report.questions import Question, say

# The report's 5%. A study with a control has contrasts in place of differences between points.
DIFFERENCES, VERDICTS, _RISKY, _FIRST = Budget(0.03), Budget(0.01), Budget(0.005), Budget(0.005)
_NOTABLE_RISK = 0.05


def differences_budget(tables: Tables) -> Budget:
    """With an evolving mimic, the claims on k and on the effect of mutation get as much each."""
    return DIFFERENCES.split(3) if tables.evolving else DIFFERENCES


def _shape(rows: pd.DataFrame, series: list[Series], steady: pd.Series) -> dict[str, object]:
    """The commonest shape among the series, with the clearest example of it. Empty if none is."""
    found: dict[tuple[str, bool], list[tuple[Series, list[int]]]] = {}
    for narrow, own in ((True, rows[steady[rows.index]]), (False, rows)):
        for each in series:
            kind, points = shape(own.loc[each.points[each.points.isin(own.index)]])
            if kind:
                found.setdefault((kind, narrow), []).append((each, points))
    if not found:
        return {}
    # A turn comes before a trend, then the commoner shape, and then the narrower scope.
    (kind, narrow), cases = max(found.items(), key=lambda item: (len(item[1][0][1]), len(item[1])))
    each, points = max(cases, key=lambda case: rows["value"][case[1]].diff().abs().min())
    places = rows.loc[points].assign(place=each.values).to_dict("records")
    facts = {"shape": kind, "keys": each.label, "key": each.key, "places": places}
    return facts | {"steady": narrow and not steady.all(), "clear": len(cases), "of": len(series)}


def _trend(tables: Tables, question: Question, budget: Budget) -> dict[str, object]:
    """The clearest difference between the outer thirds of a key's values, over all other keys.

    It can show an effect that is too small, or has too few runs, to show between two points.
    """

    def pooled(runs: pd.Series) -> Estimate:
        numbers = runs.index.unique("point")
        if len({tables.study.points[number].identity for number in numbers}) < len(numbers):
            runs = runs.groupby("replicate").mean()  # points with the same random streams
        return bounded_mean(runs.to_numpy(), budget.split(numeric.shape[1]))

    found, points = {}, question.values.index.get_level_values("point")
    numeric = tables.points[tables.keys].select_dtypes("number").loc[points]
    for key, places in numeric.items():
        values = np.unique(places)
        third = max(len(values) // 3, 1)
        ends = values[:third], values[-third:]
        lower, upper = (pooled(question.values[places.isin(end).to_numpy()]) for end in ends)
        if direction(gap := difference(upper, lower)):
            facts = {"key": key, "lower": lower, "upper": upper, "places": ends}
            found[min(abs(gap.low), abs(gap.high))] = facts
    return found[max(found)] if found else {}


def differences(tables: Tables, question: Question, steady: pd.Series, budget: Budget) -> str:
    """How a measure differs between points, or else how much it might."""
    about = {"measure": question.measure, "species": question.species}
    count, series = question.values.index.unique("point").size, all_series(tables)
    if count == 0:
        return ""
    if count == 1:
        share = question.estimates(Budget()).iloc[0]
        return say("one_point", **about, at=at_point(tables, share.name), share=share)
    budget = budget.split(2)  # between pairs of points and trends
    rows = question.estimates(budget.pairs(count))
    if series[0].numeric and (facts := _shape(rows, series, steady)):
        return say("shape", **about, **facts, theory=tables.theory)
    gap = spread(Estimate(rows["value"], rows["low"], rows["high"]))
    if (series[0].numeric or not gap.clear) and (facts := _trend(tables, question, budget)):
        return say("trend", **about, **facts, alone=len(tables.keys) == 1)
    if gap.clear:
        points = rows.index[[gap.lowest, gap.highest]]
        ends = [{"at": at_point(tables, point), **rows.loc[point]} for point in points]
        return say("differs", **about, lower=ends[0], higher=ends[1])
    overall = question.values.mean()
    return say("unclear", **about, points=count, overall=overall, at_most=gap.at_most)


def _prediction(tables: Tables, summary: pd.DataFrame, question: Question) -> str:
    """What the equations do, and where the simulation has a risk all the same."""
    name, holds = questions.prediction(tables, summary)
    series, count = all_series(tables), len(tables.points)
    if (name == "steady" and not holds.any()) or (tables.ode["status"] != "ok").all():
        states = questions.dynamics(tables, summary)
        dull = ["changing", "moving"] if tables.study.control else ["changing"]
        states = states[~states["state"].isin(dull)].value_counts()
        return say("dynamics", theory=tables.theory, states=states.head(3).to_dict(), points=count)
    risky = 0
    if count > 1 and question.measure in ("any", "risk"):
        rows = question.estimates(_RISKY.split(holds.sum()))
        risky = (rows.loc[holds[rows.index], "low"] > _NOTABLE_RISK).sum()
    where = series[0].where(holds) if len(series) == 1 and holds.any() else ""
    facts = {"holds": holds.sum(), "points": count, "where": where, "risky": risky}
    about = {"measure": question.measure, "species": question.species, "level": _NOTABLE_RISK}
    return say("prediction", theory=tables.theory, prediction=name, **facts, **about)


def _environment(tables: Tables) -> str:
    """How the runs with a loss divide. It picks no point, and so claims no difference."""
    if not any(one.random for one in tables.parameters):
        return ""
    runs = environmental.compared(tables).groupby("point").size()
    counts = environmental.of_any_species(tables).mul(runs, axis=0).sum().round()
    shared, own = counts[environmental.ENVIRONMENTAL], counts[environmental.DEMOGRAPHIC]
    every: Any = tables.parameters
    chance_alone = all(one.predator.kind == "holling" for one in every)
    facts = {"shared": shared, "own": own, "points": len(runs), "chance_alone": chance_alone}
    return say("environment", **facts) if shared + own else ""


def _losses(tables: Tables, summary: pd.DataFrame) -> str:
    """How often each species was lost, and where one clearly goes first in most losses."""
    each = [one for one in questions.of_species(tables, tables.species) if one.measure == "risk"]
    counts = {one.species: int(one.values.sum()) for one in each if one.values.any()}
    rows, budget = any_loss(summary), _FIRST.split(len(tables.points) * len(each))
    first = rows.loc[budget.shares(rows["first_count"], rows["hits"]).low > 0.5, "first"]
    usual = first.value_counts().to_dict() if len(counts) > 1 else {}
    facts = {"runs": len(tables.completed), "first": usual}
    return say("losses", counts=counts, points=len(tables.points), **facts) if counts else ""


def _densities(tables: Tables, summary: pd.DataFrame) -> str:
    """The widest clear gap between the two means, or else how far they might be apart."""
    rows = summary.join(verdicts(summary, VERDICTS))
    rows = rows[rows["species"].isin(tables.focus or tables.species)]
    few = (rows["verdict"] == "unknown").any()
    rows = rows[rows["verdict"].isin(["agrees", "undecided", "above", "below"])]
    ode = rows["ode_mean"].where(rows["ode_mean"] > 0)
    least = (ode.clip(rows["low"], rows["high"]) / ode - 1).abs()
    if len(apart := least[rows["verdict"].isin(["above", "below"])].dropna()):
        row = rows.loc[apart.idxmax()]
        random = tables.parameters[row["point"]].random
        facts = {"species": row["species"], "at": at_point(tables, row["point"]), "random": random}
        mean = Estimate(*row[["abm_mean", "low", "high"]])
        return say("gap", theory=tables.theory, mean=mean, ode=row["ode_mean"], few=few, **facts)
    if len(present := rows.loc[rows["verdict"] == "above", "species"]):
        return say("kept", theory=tables.theory, species=list(present.unique()))
    if rows.empty or tables.study.control:
        return ""
    at_most = (rows[["low", "high"]].div(ode, axis=0) - 1).abs().max(axis=None)
    facts = {"agree": (rows["verdict"] == "agrees").sum(), "compared": len(rows), "few": few}
    return say("no_gap", theory=tables.theory, tolerance=TOLERANCE, at_most=at_most, **facts)


def _false_belief(tables: Tables) -> str:
    if not (found := false_beliefs(tables)):
        return ""
    points = len({one.point for one in found})
    return say("false_belief", belief=found[0], at=at_point(tables, found[0].point), points=points)


def all_findings(tables: Tables, summary: pd.DataFrame) -> list[str]:
    """At most four. Any on species that are missing, or on false belief, are always among them."""
    with presenting(tables.study):
        asked = questions.main_questions(tables)
        name, holds = questions.prediction(tables, summary)
        steady, budget = holds & (name == "steady"), differences_budget(tables)
        main = scenarios.findings(tables, budget)
        main = main or [differences(tables, one, steady, budget.split(len(asked))) for one in asked]
        on_k = evolution.findings_on_k(tables, budget)
        main = [*on_k[:1], evolution.finding_on_risk(tables, budget), *on_k[1:], *main]
        main, first = [words for words in main if words], 2 if tables.evolving else 1
        of_all = not (tables.focus or tables.study.control)
        found = [
            *main[:first],
            _false_belief(tables),
            *main[first:],
            (of_all and _environment(tables)) or _prediction(tables, summary, asked[0]),
            of_all and _losses(tables, summary),
            _densities(tables, summary),
        ]
        absences = Absences.of(tables, with_removals=of_all)
        room = HEADLINE_FINDINGS - len(absences.around([]))
        return absences.around([words for words in found if words][:room])
