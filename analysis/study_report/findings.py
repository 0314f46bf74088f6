"""The few results of a study that its reader would repeat, and a table of verdicts for the rest."""

from typing import Any

import matplotlib as mpl
import pandas as pd

from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.presentation.page import HEADLINE_FINDINGS, Cell
from mimicry_abm.analysis.presentation.series import (
    Series,
    all_series,
    at_point,
    listed,
    short_key,
    shown,
)
from mimicry_abm.analysis.presentation.style import RISK_COLOURS, STABLE_BAND
from mimicry_abm.analysis.presentation.wording import percent, sentence, share_words
from mimicry_abm.analysis.statistics.intervals import share_limits, too_few
from mimicry_abm.analysis.statistics.points import TOLERANCE, any_loss, turning_point, verdicts
from mimicry_abm.analysis.statistics.tables import SITE, Tables
from mimicry_abm.analysis.study_report.environment import risk_finding
from mimicry_abm.analysis.study_report.questions import STEADY, Question, dynamics, main_question
from mimicry_abm.meanfield.community import Community

_NOTABLE_RISK = 0.05
_VERDICTS = {
    "agrees": Cell("agrees", "#cfeedd"),
    "above": Cell("higher", "#fbeaa5"),
    "below": Cell("lower", "#cfe0f7"),
    "undecided": Cell("undecided"),
    "unknown": Cell("few survivors", "#f1f1f1"),
    "absent": Cell("absent", "#f1f1f1"),
    "lost": Cell("already lost", "#b9b9b9"),
}


def _share(row: Any) -> str:
    return share_words(row["value"], row["low"], row["high"])


def _shape(rows: pd.DataFrame) -> tuple[str, list[int]]:
    """How a chance changes along a key, and the points that show it, if any do."""
    for lowest, words in ((True, "is U-shaped in"), (False, "peaks at intermediate")):
        if points := turning_point(rows, lowest):
            return words, points
    if len(rows) > 1 and rows["low"].iloc[[0, -1]].max() > rows["high"].iloc[[0, -1]].min():
        rises = rows["value"].iloc[-1] > rows["value"].iloc[0]
        return "rises with" if rises else "falls with", list(rows.index[[0, -1]])
    return "", []


def _along_key(tables: Tables, question: Question, series: list[Series]) -> str:
    """The commonest shape among the series, with the clearest example of it."""
    known = question.shares.dropna(subset="value")
    scopes = {f" where the {tables.theory} {STEADY}": known[question.predicted[known.index]]}
    shapes: dict[tuple[str, str], list[tuple[Series, list[int]]]] = {}
    for scope, rows in ((scopes if question.prediction == STEADY else {}) | {"": known}).items():
        for each in series:
            words, points = _shape(rows.loc[each.points[each.points.isin(rows.index)]])
            if points:
                shapes.setdefault((words, scope), []).append((each, points))
    if not shapes:
        return ""
    # Of equally common shapes, a turn comes before a trend, and then the narrower scope.
    (words, scope), found = max(shapes.items(), key=lambda item: (len(item[1]), len(item[1][0][1])))
    each, points = max(found, key=lambda one: known["value"][one[1]].diff().abs().min())
    key = short_key(each.key)
    values = [f"{percent(known.at[p, 'value'], 2)} at {shown(each.values[p])}" for p in points]
    runs = known.loc[points, "runs"].min()
    claim = f"the {question.chance} {words} {key}{scope}: {listed(values)} ({runs:,} runs each)"
    others = f" That shape is clear in {len(found)} of the {len(series)} series."
    return sentence(each.label, claim) + others * (len(series) > 1)


def _chance(tables: Tables, question: Question) -> str:
    rows, series = question.shares.dropna(subset="value"), all_series(tables)
    if rows.empty:
        return ""
    if series[0].numeric and (shape := _along_key(tables, question, series)):
        return shape
    least, most = rows["value"].idxmin(), rows["value"].idxmax()
    if rows.at[least, "value"] == rows.at[most, "value"]:
        scope = "every point" if len(rows) == len(tables.points) else "each point with an estimate"
        where = f" at {scope}" * (len(tables.points) > 1)
        return f"The {question.chance} is {_share(rows.loc[rows['runs'].idxmin()])}{where}."
    return (
        f"The {question.chance} ranges from {_share(rows.loc[least])}{at_point(tables, least)}, "
        f"up to {_share(rows.loc[most])}{at_point(tables, most)}."
    )


def _prediction(tables: Tables, summary: pd.DataFrame, question: Question) -> str:
    """What the equations do, and whether the simulation bears it out."""
    series, holds, count = all_series(tables), question.predicted, len(tables.points)
    if (question.prediction == STEADY and not holds.any()) or (tables.ode["status"] != "ok").all():
        states = dynamics(tables, summary).value_counts()
        parts = [
            f"{state}{f' at {n} of {count} points' * (count > 1)}" for state, n in states.items()
        ]
        return f"The {tables.theory} {'; it '.join(parts[:3])}."
    if not holds.any():
        return f"The {tables.theory} never {question.prediction}."
    where = series[0].where(holds) if len(series) == 1 else f" at {holds.sum()} of {count} points"
    words, rows = f"The {tables.theory} {question.prediction}{where}", question.shares[holds]
    if count > 1 and question.is_risk and (risky := (rows["low"] > _NOTABLE_RISK).sum()):
        return f"{words}, yet at {risky} of these the risk is clearly above {_NOTABLE_RISK:.0%}."
    if count > 1 and not question.is_risk and rows["value"].notna().any():
        return f"{words}. There up to {percent(rows['value'].max())} of runs do so."
    return f"{words}."


def _belief_in_removed_model(tables: Tables) -> str:
    """Predators that learn densities never lose their prior, which then shelters the mimics."""
    for parameters, absence in zip(tables.parameters, tables.absences, strict=True):
        if isinstance(parameters, Community) and parameters.mimics:
            traits, model = parameters.predator, parameters.members[-1]
            if model in absence.removed and traits.learns and not traits.learns_by_taste:
                return (
                    f"Predators that learn densities still expect some of {model} after its "
                    "removal, which can shelter a mimic. Lower predator.prior to test this."
                )
    return ""


def _first_lost(summary: pd.DataFrame) -> str:
    losses = any_loss(summary).query("hits > 0")
    counts = summary[summary["point"].isin(losses.index)].groupby("species")["lost_first"].sum()
    if not (total := losses["hits"].sum()):
        return ""
    if (ties := total - counts.sum()) > counts.max():
        return f"Several species are lost at once in {ties:,} of the {total:,} runs with a loss."
    name = counts.idxmax()
    clear = share_limits(losses["first_count"], losses["hits"])[0] > 0.5
    others = losses.loc[clear & (losses["first"] != name), "first"].value_counts()
    but = [f"{other} usually goes first at {n} point{'s' * (n > 1)}" for other, n in others.items()]
    return (
        f"The first species lost is {name} in {counts.max():,} of the {total:,} runs with a loss"
        f"{''.join(f', but {words}' for words in but[:1])}."
    )


def _densities(tables: Tables, summary: pd.DataFrame) -> str:
    """The widest clear gap between the two means, or else how far they agree."""
    found, theory = verdicts(summary), tables.theory
    apart = summary[found.isin(["above", "below"]) & (summary["ode_mean"] > 0)]
    if len(apart):
        nearest = apart["ode_mean"].clip(apart["abm_low"], apart["abm_high"])
        row = apart.loc[(nearest / apart["ode_mean"] - 1).abs().idxmax()]
        random = tables.parameters[row["point"]].random
        return (
            f"Where most runs keep every species, the clearest gap from the {theory} is in the "
            f"mean density of {row['species']}{at_point(tables, row['point'])}: "
            f"{row['abm_mean']:.3g} (95% interval {row['abm_low']:.3g} to {row['abm_high']:.3g}) "
            f"against {row['ode_mean']:.3g}{' without the random changes' * random}."
        )
    if len(present := summary.loc[found == "above", "species"]):
        return f"Runs keep {listed(present.unique())} where the {theory} has none."
    agree, compared = (found == "agrees").sum(), found.isin(["agrees", "undecided"]).sum()
    if not compared:
        return ""
    scope = "where most runs keep every species, " * bool((found == "unknown").any())
    near = f"within {TOLERANCE:.0%} of the {theory}'s"
    if agree == compared:
        return sentence({}, f"{scope}every mean density is {near}")
    rest = f"more runs are needed to tell whether {compared - agree} of {compared} mean densities"
    return sentence({}, f"{scope}{rest} are {near}{'; the rest are' * bool(agree)}")


def all_findings(tables: Tables, summary: pd.DataFrame, system: str = "") -> list[str]:
    """At most four. Any on species that are missing from the start are always among them."""
    question, absences = main_question(tables, summary, system), Absences.of(tables)
    found = [
        _chance(tables, question),
        (summary["completed"].any() and _belief_in_removed_model(tables))
        or risk_finding(tables)
        or _prediction(tables, summary, question),
    ]
    if summary["completed"].any():
        found += [_first_lost(summary), _densities(tables, summary)]
    room = HEADLINE_FINDINGS - len(absences.around([]))
    return absences.around([words for words in found if words][:room])


def verdict_table(tables: Tables, summary: pd.DataFrame, question: Question) -> pd.DataFrame:
    """A row of coloured cells for each point."""

    def chance(row: Any) -> Cell:
        if not row.runs:
            return _VERDICTS["lost"] if row.lost else Cell("")
        colour = mpl.colors.to_hex(mpl.colormaps[RISK_COLOURS](0.55 * row.value))
        return Cell(f"{percent(row.value, 2)} ({row.hits}/{row.runs})", colour * question.is_risk)

    def mean(verdict: str, row: Any) -> Cell:
        cell = _VERDICTS[verdict]
        if verdict == "unknown" and not too_few(row.survivors, row.completed):
            return cell._replace(text="too few runs")
        if verdict in ("above", "below", "undecided") and row.ode_mean > 0:
            return cell._replace(text=f"{cell.text} ({row.abm_mean / row.ode_mean - 1:+.0%})")
        return cell

    band = mpl.colors.to_hex(STABLE_BAND)
    states = [Cell(state, band * (state == STEADY)) for state in dynamics(tables, summary)]
    columns: dict[str, Any] = {"point": tables.points.index, f"the {tables.theory}": states}
    if summary["completed"].any():
        columns[question.chance] = [chance(row) for row in question.shares.itertuples()]
        columns["most often lost first"] = any_loss(summary)["first"]
        for name, rows in summary.groupby("species", sort=False):
            columns[f"mean of {name}"] = list(map(mean, verdicts(rows), rows.itertuples()))
    table = tables.labelled(pd.DataFrame(columns)).rename(columns={SITE: "name"})
    return table.set_axis(table.index + 1).rename_axis("point").reset_index()
