"""Each scenario against the control: the table of ``contrasts.csv``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mimicry_abm.analysis.statistics.claims import Budget, difference
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.outcomes import distinct_label
from mimicry_abm.analysis.statistics.points import bounded_mean
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.meanfield.system import Floats

MEASURES = ("risk", "mean", "share_lost")
_COLUMNS = ["point", "species", "measure", "control", "value", "difference", "low", "high"]


def _wilson(hits: Floats, budget: Budget) -> Estimate:
    share, extra = hits.mean(), special.ndtri(budget.error / 2) ** 2 / len(hits)
    centre, margin = share + extra / 2, np.sqrt(extra * (share * (1 - share) + extra / 4))
    return Estimate(share, (centre - margin) / (1 + extra), (centre + margin) / (1 + extra))


def _correlation(first: Floats, second: Floats) -> float:
    """Pearson's, with Newcombe's continuity correction if it is positive. 0 if either is fixed."""
    if not (np.ptp(first) and np.ptp(second)):
        return 0.0
    covariance = np.mean((first - first.mean()) * (second - second.mean()))
    correction = np.clip(covariance, 0, np.ptp(first) * np.ptp(second) / (2 * len(first)))
    return (covariance - correction) / (first.std() * second.std())


def _t_interval(treated: Floats, control: Floats, paired: bool, budget: Budget) -> Estimate:
    """The paired t interval, or else Welch's."""
    value, samples = treated.mean() - control.mean(), [treated, control]
    samples = [treated - control] if paired else samples
    if (counts := np.array([len(sample) for sample in samples])).min() < 2:
        return Estimate(value, np.nan, np.nan)
    parts = np.array([sample.var(ddof=1) for sample in samples]) / counts
    freedom = 1 / np.sum((parts / parts.sum()) ** 2 / (counts - 1)) if parts.any() else 1
    margin = -special.stdtrit(freedom, budget.error / 2) * np.sqrt(parts.sum())
    return Estimate(value, value - margin, value + margin)


def contrast(
    measure: str, treated: Floats, control: Floats, paired: bool, budget: Budget
) -> Estimate:
    """A risk has Newcombe's (1998) score interval. `share_lost` is often 0 in most runs, where a t
    interval fails, so it has the same interval but from Gaffke's limits.
    """
    if not (len(treated) and len(control)):
        return Estimate(np.nan, np.nan, np.nan)
    if measure == "mean":
        return _t_interval(treated, control, paired, budget)
    limits = _wilson if measure == "risk" else bounded_mean
    correlation = _correlation(treated, control) if paired else 0
    return difference(limits(treated, budget), limits(control, budget), correlation)


def controls(tables: Tables) -> dict[int, int]:
    """For each point of another scenario, the control's point with the same swept values."""
    study = tables.study
    swept = [tuple(point.label[key] for key in study.crossed) for point in study.points]
    names = dict(enumerate(study.compared or []))
    found = {swept[point]: point for point, name in names.items() if name == study.control}
    return {p: found[swept[p]] for p in names if names[p] != study.control and swept[p] in found}


def share_years(tables: Tables, point: int, other: int) -> bool:
    """Whether the runs of two points have some random event or variation in common."""

    def random_tables(parameters: Any) -> set[str]:
        events = {f"event.{name}" for name, event in parameters.event.items() if event.rate}
        return events | {f"variation.{n}" for n, one in parameters.variation.items() if one.cv}

    first, second, seeds = tables.parameters[point], tables.parameters[other], tables.points["seed"]
    if not (first.random and second.random) or seeds[point] != seeds[other]:
        return False
    return bool(random_tables(first) & random_tables(second))


def contrasts(
    tables: Tables, budget: Budget, wanted: Sequence[tuple[str | None, str]] | None = None
) -> pd.DataFrame:
    """A row for each of the `controls` and each `wanted` species and measure; by default all."""
    if wanted is None:
        wanted = [*((name, one) for name in tables.species for one in MEASURES), (None, "risk")]
    rows, none = [], pd.Series(dtype=float)
    runs = {one: dict(list(tables.measured(*one).groupby("point"))) for one in wanted}
    for point, control in controls(tables).items():
        shared = share_years(tables, point, control)
        for (species, measure), by_point in runs.items():
            pair = [by_point.get(one, none) for one in (point, control)]
            replicates = [list(values.index.get_level_values(-1)) for values in pair]
            paired = shared and replicates[0] == replicates[1]
            found = contrast(measure, pair[0].to_numpy(), pair[1].to_numpy(), paired, budget)
            name = species or distinct_label("any", tables.species)
            rows.append((point, name, measure, pair[1].mean(), pair[0].mean(), *found))
    return pd.DataFrame(rows, columns=_COLUMNS)
