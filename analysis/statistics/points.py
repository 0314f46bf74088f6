"""For each point of a study: its risks, their shape along a key, and the verdicts on its means."""

from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.claims import Budget, difference
from mimicry_abm.analysis.statistics.gaffke import mean_limits
from mimicry_abm.analysis.statistics.intervals import Estimate, share_limits
from mimicry_abm.analysis.statistics.summary import FEW_NOTE, LOST_NOTE
from mimicry_abm.meanfield.system import Floats

_LEAST_ERROR = 1e-7  # at which Gaffke's limits can be computed
#: Means agree if the whole interval is this close to the equations', and differ if none of it is.
TOLERANCE = 0.05


def shares(hits: pd.Series, runs: pd.Series) -> pd.DataFrame:
    """Shares as `value`, with the limits `low` and `high`. They are NaN where there are no runs."""
    low, high = share_limits(hits, runs)
    value = hits / runs.where(runs > 0)
    return pd.DataFrame({"hits": hits, "runs": runs, "value": value, "low": low, "high": high})


def any_loss(summary: pd.DataFrame) -> pd.DataFrame:
    """By point: the `shares` of runs that lose a species, and the species most often lost `first`.

    There is no share where a species was lost before the runs began.
    """
    rows = summary.loc[summary.groupby("point")["lost_first"].idxmax()].set_index("point")
    runs = rows["completed"].where(rows[LOST_COLUMN] == "", 0)
    first = rows["species"].where((rows["lost_first"] > 0) & (runs > 0), "")
    found = shares((runs - rows["survivors"]).clip(lower=0), runs)
    return found.assign(first=first, first_count=rows["lost_first"], lost=rows[LOST_COLUMN])


def bounded_mean(values: Floats, budget: Budget) -> Estimate:
    """The mean of values from 0 to 1, with Gaffke's limits. For 0 and 1 alone they are exact."""
    if np.isin(values, (0, 1)).all() or budget.error < _LEAST_ERROR:
        return Estimate(*map(float, budget.shares(values.sum(), len(values))))
    return Estimate(values.mean(), *mean_limits(values, np.ones(len(values)), budget.error / 2))


def verdicts(summary: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    """For each row, a `verdict` and its limits `low` and `high`, which all hold together.

    It is agrees, above, below, undecided, unknown, absent or lost.
    """
    found, ode = pd.Series("undecided", summary.index), summary["ode_mean"]
    found[summary["abm_low"].isna() | ode.isna()] = "unknown"
    for note, verdict in {FEW_NOTE: "unknown", "absent": "absent", LOST_NOTE: "lost"}.items():
        found[summary["note"].str.contains(note)] = verdict
    tested, freedom = found == "undecided", summary["survivors"] - 1
    mean, low, high = summary["abm_mean"], summary["abm_low"], summary["abm_high"]
    _, low, high = budget.split(tested.sum()).widened(mean, low, high, freedom)
    floor, ceiling = ode * (1 - TOLERANCE), ode * (1 + TOLERANCE)
    found[tested & (low >= floor) & (high <= ceiling)] = "agrees"
    tested &= low < high  # runs that are all alike say nothing of how far others could differ
    found[tested & (low > ceiling)] = "above"
    found[tested & (high < floor)] = "below"
    return pd.DataFrame({"verdict": found, "low": low, "high": high})


def shape(rows: pd.DataFrame) -> tuple[str, list[Any]]:
    """Whether ordered estimates clearly dip, peak, rise or fall, and the points that show it.

    Each row has `value`, `low` and `high`, at the level of `Budget.pairs`.
    """

    def exceeds(point: Any, other: Any) -> bool:
        pair = rows.loc[[point, other], ["value", "low", "high"]].to_numpy()
        return difference(Estimate(*pair[0]), Estimate(*pair[1])).low > 0

    def central_least(values: pd.Series) -> Any:
        ties = values.index[values == values.min()]
        return ties[len(ties) // 2]

    if len(rows) < 2:
        return "", []
    dip, peak = central_least(rows["high"]), central_least(-rows["low"])
    left, right = rows.loc[:dip, "low"].idxmax(), rows.loc[dip:, "low"][::-1].idxmax()
    if exceeds(left, dip) and exceeds(right, dip):
        return "dip", [left, dip, right]
    left, right = rows.loc[:peak, "high"].idxmin(), rows.loc[peak:, "high"][::-1].idxmin()
    if exceeds(peak, left) and exceeds(peak, right):
        return "peak", [left, peak, right]
    first, last = rows.index[[0, -1]]
    if exceeds(last, first) or exceeds(first, last):
        return "rise" if exceeds(last, first) else "fall", [first, last]
    return "", []
