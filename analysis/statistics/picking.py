"""Pick the rows of a table that clearly differ from a null value, by the tests of `claims`."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics.claims import Budget, could_miss, direction
from mimicry_abm.analysis.statistics.intervals import Estimate

_ROUNDING = 1e-6  # a share or a chance that is smaller may be the solver's error


def with_joint_limits(table: pd.DataFrame, column: str, budget: Budget, runs: Any) -> pd.DataFrame:
    """The table with a column's t intervals as `value`, `low` and `high`, which hold together."""
    value, low, high = table[[column, f"{column}_low", f"{column}_high"]].to_numpy(float).T
    joint = budget.split(np.isfinite(low).sum()).widened(value, low, high, np.asarray(runs) - 1)
    return table.assign(**joint._asdict())


def estimates_in(rows: pd.DataFrame) -> Estimate:
    return Estimate(*rows[["value", "low", "high"]].to_numpy(float).T)


class Picked(NamedTuple):
    clear: list[dict[Any, Any]]  # the rows whose interval leaves out the null, furthest first
    tested: int  # the rows that have an interval
    at_most: float  # no row is further than this from the null


def picked(rows: pd.DataFrame, null: float = 0) -> Picked:
    """`rows` have a `value`, a `low` and a `high`, and their limits hold together."""
    found = estimates_in(rows)
    distance = np.abs(found.value - null)
    clear = (direction(found, null) != 0) & (distance > _ROUNDING)
    furthest_first = rows[clear].iloc[np.argsort(-distance[clear], kind="stable")]
    return Picked(furthest_first.to_dict("records"), rows["low"].count(), could_miss(found, null))
