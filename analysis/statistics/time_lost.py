"""The share of the time for which a species is missing. It stands beside the species' risk."""

import numpy as np

from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.estimates import UNKNOWN, columns
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.analysis.statistics.points import bounded_mean
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.rates.presence import can_arrive
from mimicry_abm.meanfield.system import Floats, System


def can_return(parameters: System, name: str, horizon: float) -> bool:
    """Whether `name` is a species that can be lost, and return by immigration or an event."""
    if not isinstance(parameters, Community) or name not in parameters.species:
        return False
    return name not in parameters.immigrants and can_arrive(parameters, name, horizon)


def mean_share(shares: Floats, error: float = 0.05) -> Estimate:
    """The mean over the finished runs, with Gaffke's limits, which have a width even at 0."""
    known = np.clip(shares[~np.isnan(shares)], 0, 1)
    return bounded_mean(known, Budget(error)) if known.size else UNKNOWN


def share_lost(shares: Floats) -> dict[str, float]:
    """`mean_share` as three columns of a table."""
    return columns("share_lost", mean_share(shares))
