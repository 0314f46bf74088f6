"""Findings and figures for the smallest safe size and the safe range."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.answer_plots import show_estimates, show_panels
from mimicry_abm.analysis.presentation.cases import each_row
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.subject import axis_label
from mimicry_abm.analysis.presentation.wording import Wording, percent
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.sequential_tests import SAFE, UNDECIDED, UNSAFE

say = Wording("extinction/safe_size_and_range.jinja")
_SQUARE_ROOT = (lambda y: np.sign(y) * np.sqrt(np.abs(y))), (lambda y: y * np.abs(y))
_DOTS = {SAFE: "#2b7a4b", UNSAFE: "#cb181d", UNDECIDED: "white"}


def _show_trials(
    section: Section,
    name: str,
    stretches: pd.DataFrame,
    tried: pd.DataFrame,
    keys: Sequence[str],
    key: str,
    level: float,
) -> None:
    """The risk at every value that was tried, over the `stretches` that are safe."""

    def draw(axes: Any, rows: pd.DataFrame) -> None:
        import seaborn as sns

        known = rows.dropna(subset="risk")
        axes.vlines(rows[key], rows["risk_low"], rows["risk_high"], color="0.7", lw=0.8)
        look = {"palette": _DOTS, "s": 20, "edgecolor": "0.15", "zorder": 3}
        if len(known):
            sns.scatterplot(known, x=key, y="risk", hue="verdict", ax=axes, **look)
        style.mark_lost(axes, rows.loc[rows[LOST_COLUMN] != "", key])
        axes.axhline(level, color="0.2", ls="--", lw=1, label=f"risk of {percent(level)}")
        own = stretches[(stretches[keys] == rows[keys].iloc[0]).all(axis=1)]
        for low, high in own[["safe_from", "safe_to"]].dropna().to_numpy():
            axes.axvspan(low, high, color=_DOTS[SAFE], alpha=0.15, lw=0, label="safe stretch")
        axes.set_yscale("function", functions=_SQUARE_ROOT)
        axes.set(ylim=(-0.002, 1.1), yticks=[0, 0.05, 0.2, 0.5, 1])
        axes.yaxis.set_major_formatter(lambda value, _: percent(value))
        if key == "size":
            axes.set_xscale("log")
            style.log_ticks(axes.xaxis)

    show_panels(section, name, say("trials_caption"), tried, keys, (axis_label(key), "risk"), draw)


def statistics_section() -> Section:
    return Section("Statistics", text=say("statistics"))


def size_section(
    table: pd.DataFrame,
    tried: pd.DataFrame,
    keys: Sequence[str],
    outcome: Outcome,
    level: float,
    largest: float,
) -> Section:
    facts = {"outcome": outcome, "level": level, "largest": largest}
    findings = each_row(say, "safe_size", table, keys, **facts)
    closing = say("confidence", key="size", outcome=outcome, returns="share_lost" in tried)
    section = Section("The smallest safe size", [*findings, closing])
    section.text = say("size_method", **facts)
    if len(table) > 1:
        columns, quantity = (
            ("estimate", "unsafe_size", "safe_size"),
            axis_label("size", "safe size"),
        )
        caption = say("size_caption", **facts)
        show_estimates(section, "safe-size", caption, table, keys, columns, quantity, log=True)
    stretches = table.assign(safe_from=table["safe_size"], safe_to=largest)
    _show_trials(section, "trials", stretches, tried, keys, "size", level)
    section.tables = {"The smallest safe size": table, "Every size tried": tried}
    return section


def range_section(
    table: pd.DataFrame,
    tried: pd.DataFrame,
    keys: Sequence[str],
    key: str,
    outcome: Outcome,
    level: float,
) -> Section:
    facts = {"key": key, "outcome": outcome, "level": level}
    findings = each_row(say, "safe_stretch", table, keys, **facts)
    closing = say("confidence", key=key, outcome=outcome, returns="share_lost" in tried)
    section = Section("The safe range", [*findings, closing], text=say("range_method", **facts))
    _show_trials(section, "safe-range", table, tried, keys, key, level)
    section.tables = {"Safe stretches": table, "Every value tried": tried}
    return section
