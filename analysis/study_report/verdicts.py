"""The table of verdicts: a row of coloured cells for each point."""

from typing import Any

import matplotlib as mpl
import pandas as pd

from mimicry_abm.analysis.presentation.page import Cell
from mimicry_abm.analysis.presentation.style import RISK_COLOURS, STABLE_BAND
from mimicry_abm.analysis.presentation.subject import label
from mimicry_abm.analysis.presentation.wording import percent
from mimicry_abm.analysis.statistics.intervals import too_few
from mimicry_abm.analysis.statistics.points import verdicts
from mimicry_abm.analysis.statistics.tables import SITE, Tables
from mimicry_abm.analysis.study_report.findings import VERDICTS
from mimicry_abm.analysis.study_report.questions import dynamics, main_questions, say

_COLOURS = {"agrees": "#cfeedd", "above": "#fbeaa5", "below": "#cfe0f7", "lost": "#b9b9b9"}


def _verdict(row: Any) -> Cell:
    gap = row.abm_mean / row.ode_mean - 1 if row.ode_mean > 0 else None
    words = say("verdict", verdict=row.verdict, gap=gap, few=too_few(row.survivors, row.completed))
    return Cell(words, _COLOURS.get(row.verdict, ""))


def _share(value: float) -> Cell:
    return Cell(percent(value, 2), mpl.colors.to_hex(mpl.colormaps[RISK_COLOURS](0.55 * value)))


def verdict_table(tables: Tables, summary: pd.DataFrame) -> pd.DataFrame:
    table, states = pd.DataFrame({"point": tables.points.index}), dynamics(tables, summary)
    if (states["state"] != "changing").any():
        band = mpl.colors.to_hex(STABLE_BAND)
        table[f"the {tables.theory}"] = [
            Cell(say("state", **row), band if row["state"] == "steady" else "")
            for row in states.to_dict("records")
        ]
    if len(tables.completed):
        for question in main_questions(tables):
            means = question.values.groupby("point").mean()
            is_risk = question.measure not in ("invasion", "coexistence")
            table[question.words] = means.map(_share if is_risk else percent)
        for name, rows in summary.join(verdicts(summary, VERDICTS)).groupby("species", sort=False):
            table[f"mean of {label(name)}"] = list(map(_verdict, rows.itertuples()))
    return tables.labelled(table).rename(columns={SITE: "name"})
