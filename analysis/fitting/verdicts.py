"""Whether the best rule describes the trials, and whether it beats the next best."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.meanfield.system import Floats

NO_LEARNING = "no learning"
_MISFIT, _COMPARISONS = Budget().split(2), Budget().split(4)


class Advantage(NamedTuple):
    """Of one model over the `other`."""

    other: str
    aic: float  # how much lower its AIC is
    p: float  # allowing for the comparisons that this one was picked from
    clear: bool


class Verdict(NamedTuple):
    rule: str  # that with the lowest AIC
    learning: Advantage
    p_misfit: float
    misfit: bool
    rival: Advantage | None


def _p_of_gain(gains: Floats, extra_parameters: int) -> float:
    """One-sided, from each predator's gain in log likelihood (Vuong 1989, with predators as units).

    Extra parameters are charged as in AIC. Fewer earn nothing, as thrift is no evidence.
    """
    excess = gains.sum() - max(extra_parameters, 0)
    if excess < 1e-3:  # within the precision of the searches
        return 1.0
    with np.errstate(divide="ignore"):
        t = excess / (gains.std(ddof=1) * np.sqrt(len(gains)))
    return float(special.stdtr(len(gains) - 1, -t))


def verdict(comparison: pd.DataFrame, log_likelihoods: Mapping[str, Floats]) -> Verdict:
    """`comparison` is in order of AIC, and `log_likelihoods` are by model and predator."""
    rows: Any = comparison.set_index("rule")
    best, *others = rules = [name for name in rows.index if name != NO_LEARNING]

    def over(other: str, picked_from: int) -> Advantage:
        extra = rows.parameters[best] - rows.parameters[other]
        p = min(
            1.0, picked_from * _p_of_gain(log_likelihoods[best] - log_likelihoods[other], extra)
        )
        return Advantage(other, rows.aic[other] - rows.aic[best], p, p <= _COMPARISONS.error)

    rivals = [over(other, len(rules) * len(others)) for other in others]
    rival = max(rivals, key=lambda advantage: advantage.p, default=None)
    p_misfit = rows.p_misfit[best]
    return Verdict(best, over(NO_LEARNING, len(rules)), p_misfit, p_misfit <= _MISFIT.error, rival)
