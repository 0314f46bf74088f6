"""The map of extinction risk over a key and size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.answer_plots import heat_map, show_panels
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import Series
from mimicry_abm.analysis.presentation.subject import axis_label
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.claims import Budget, spread
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.outcomes import Outcome

# What the equations do.
STABLE, CYCLES, LOSES, UNSETTLED = "stable", "cycles", "extinction", "not steady"
CHANGING = "changing environment"

say = Wording("extinction/risk_map.jinja")


class Panel(NamedTuple):
    """The cells that differ only in the key and in size."""

    label: dict[str, Any]
    cells: pd.DataFrame
    stable_ranges: list[tuple[float, float]] | None  # None where they are not located
    boundaries: list[tuple[float, str]]


def joint_risks(cells: pd.DataFrame, panels: int) -> pd.DataFrame:
    """Each cell's risk as `value`, `low` and `high`, with limits that hold for the whole map.

    A cell is compared with the level or, in a changing environment, with the others in its panel.
    A run that was cut short may have gone either way.
    """
    claims = (cells["theory"] == STABLE).sum()
    changing = (cells["theory"] == CHANGING).sum()
    budget = Budget().split(claims + changing * (len(cells) / panels - 1) / 2)
    low = budget.shares(cells["lost"], cells["runs"]).low
    high = budget.shares(cells["lost"] + cells["cut_short"], cells["runs"]).high
    return pd.DataFrame({"value": cells["risk"], "low": low, "high": high})


def _findings(panel: Panel, key: str, **facts: Any) -> Iterator[str]:
    cells, facts = panel.cells, facts | {"keys": panel.label, "key": key}
    stable = cells[(cells["theory"] == STABLE) & (cells["note"] != "absent")]
    marked, known = cells[cells["stable_yet_lost"]], cells.dropna(subset="value")
    if panel.stable_ranges:
        yield say("stable_ranges", ranges=panel.stable_ranges, **facts)
    if len(marked):
        places = {
            size: Series({}, key, row[key]).where(row["stable_yet_lost"])
            for size, row in cells.sort_values(key).groupby("size")
            if row["stable_yet_lost"].any()
        }
        worst = marked.sort_values(["size", "value"]).iloc[-1].to_dict()
        yield say("stable_yet_lost", places=places, worst=worst, **facts)
    elif (cells["theory"] == CHANGING).any() and len(known):
        found = spread(Estimate(*known[["value", "low", "high"]].to_numpy(float).T))
        ends = known.iloc[[found.lowest, found.highest]].to_dict("records")
        yield say("changing", clear=found.clear, at_most=found.at_most, ends=ends, **facts)
    elif stable.empty:
        yield say("never_stable", any_lost=cells[LOST_COLUMN].any(), **facts)
    if len(marked) < len(stable):
        rest = stable[~stable["stable_yet_lost"]]
        undecided = int((~(rest["high"] < facts["level"])).sum())
        counts = {"stable": len(stable), "marked": len(marked), "undecided": undecided}
        yield say("other_stable_cells", at_most=rest["high"].max(), **counts, **facts)


def _draw(axes: Any, panel: Panel, key: str, column: str) -> None:
    marks = np.where(panel.cells["stable_yet_lost"] & (column == "risk"), "*", "")
    cells = panel.cells.assign(mark=np.where(panel.cells[LOST_COLUMN] != "", "†", marks))
    shares, marks, theory = (
        cells.pivot(index="size", columns=key, values=name).iloc[::-1]
        for name in (column, "mark", "theory")
    )
    places, shares = shares.columns.to_numpy(float), shares.astype(float)
    named = shares.rename(index="{:.4g}".format, columns="{:.4g}".format)
    heat_map(axes, named, shares.map(lambda x: f"{100 * x:.0f}"), marks, cmap=style.RISK_COLOURS)
    axes.set_facecolor("0.85")
    centres, height = np.arange(len(places)) + 0.5, 0.06 * len(shares)
    spans = [(i, i + 1) for i in np.flatnonzero((theory == STABLE).any())]
    if panel.stable_ranges is not None:
        spans = [np.interp(ends, places, centres) for ends in panel.stable_ranges]
    axes.axhspan(-2 * height, 0, color="white", lw=0)
    for span in spans:
        axes.fill_between(span, -1.5 * height, -0.5 * height, color="0.6", lw=0, label="stable")
    axes.set_ylim(len(shares), -2 * height)


def map_section(
    panels: list[Panel], key: str, outcome: Outcome, level: float, theory: str
) -> Section:
    """The panels' cells have the columns of `joint_risks` too."""
    facts: dict[str, Any] = {"outcome": outcome, "level": level, "theory": theory}
    findings = [text for panel in panels for text in _findings(panel, key, **facts)]
    section = Section("A map of risk", abridged(findings), text=say("method", key=key, **facts))
    numbered = pd.DataFrame([panel.label | {"number": i} for i, panel in enumerate(panels)])
    for name, column in {"risk-map": "risk", "share-lost": "share_lost"}.items():
        if column in panels[0].cells:

            def draw(axes: Any, rows: pd.DataFrame, column: str = column) -> None:
                _draw(axes, panels[rows["number"].iloc[0]], key, column)

            caption, labels = (
                say(f"{column}_caption", **facts),
                (axis_label(key), axis_label("size")),
            )
            keys = list(panels[0].label)
            show_panels(section, name, caption, numbered, keys, labels, draw, columns=2)
    return section
