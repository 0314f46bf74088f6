"""An estimate at each point, from runs to a chosen precision or from splitting. None is picked."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.answer_plots import limits_of, show_curves, show_estimates
from mimicry_abm.analysis.presentation.cases import each_row
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics.outcomes import Outcome

say = Wording("extinction/single_risks.jinja")


def precision_section(
    table: pd.DataFrame,
    looks: pd.DataFrame,
    keys: Sequence[str],
    outcome: Outcome | None,
    width: float,
) -> Section:
    """`outcome` is None for mean densities."""
    findings = each_row(say, "estimate", table, keys, outcome=outcome, width=width)
    section = Section("Estimates", findings, tables={"The final estimates": table})
    section.text = say("precision_method", width=width, reached=table["reached"].all())
    if outcome is None:
        quantity, each = axis_label("density", "mean density"), ["species"]
    else:
        quantity, each = f"risk: {label(outcome.name)}", []
    columns = "estimate", "low", "high"
    if keys:
        caption = say("estimates_caption")
        show_estimates(section, "estimates", caption, table, keys, columns, quantity, panels=each)
    caption, axes = say("looks_caption"), ("replicates", quantity)
    columns_over_time = "replicates", *columns
    show_curves(section, "looks", caption, looks, columns_over_time, axes, panels=each, series=keys)
    return section


def _logarithmic(axes: Any, _: pd.DataFrame) -> None:
    axes.set_yscale("log")
    axes.autoscale(axis="y")
    style.log_ticks(axes.yaxis)


def splitting_section(
    table: pd.DataFrame,
    over_time: pd.DataFrame,
    keys: Sequence[str],
    outcome: Outcome,
    smallest: float,
) -> Section:
    findings = each_row(say, "rare_risk", table, keys, outcome=outcome, smallest=smallest)
    section = Section("Rare extinctions", findings, tables={"The estimates": table})
    section.text = say("splitting_method")
    quantity, risk = f"risk: {label(outcome.name)}", limits_of("risk")
    if len(table) > 1:
        show_estimates(section, "rare", say("rare_caption"), table, keys, risk, quantity, log=True)
    known, axes = over_time.dropna(subset="risk"), (axis_label("time"), quantity)
    caption, columns = say("over_time_caption"), ("time", *risk)
    show_curves(
        section, "over-time", caption, known, columns, axes, series=keys, extra=_logarithmic
    )
    return section
