"""From the trees of multilevel splitting to a risk, its interval and its cost."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mimicry_abm.analysis.statistics.intervals import Estimate, share
from mimicry_abm.meanfield.system import Floats

CURVE_POINTS = 100
#: With a smaller effective sample size than this, the trees' spread gives no reliable interval.
FEWEST_EFFECTIVE = 5
_RESAMPLES = 2000
OUT_OF_REACH = "not enough data: out of reach"
MISSED = "not enough data: the pilot trees lost far more than the others"


class Tree(NamedTuple):
    """What one tree found."""

    lost: Floats  # the weight lost by each of CURVE_POINTS even steps up to the horizon
    extinctions: int
    events: int  # simulated, over all its runs
    plain_events: float  # an unbiased estimate of the events in one ordinary run, up to its loss
    lowest: Floats  # each species' lowest count at any look


def effective_trees(risks: Floats) -> float:
    """Kish's effective sample size of the trees' estimates."""
    return float(1 / ((risks / risks.sum()) ** 2).sum()) if risks.any() else 0.0


def tree_interval(risks: Floats) -> Estimate:
    """The mean of the trees' estimates. It is NaN if their effective number is too small.

    The estimates are skewed, so each limit is the wider of two: Student's on the log scale, and
    the studentised bootstrap's. A sample tends to lack the rare large ones, so the upper limit
    leaves a tail of only 0.5%.
    """
    count = len(risks)
    if effective_trees(risks) < FEWEST_EFFECTIVE:
        return Estimate(np.nan, np.nan, np.nan)
    mean = float(risks.mean())
    if mean > 1 - 1e-9:
        return share(count, count)
    relative = risks / mean
    error = relative.std(ddof=1) / math.sqrt(count)
    student = np.exp(special.stdtrit(count - 1, [0.025, 0.995]) * error)
    draws = np.random.default_rng(0).choice(relative, (_RESAMPLES, count))
    scores = (draws.mean(axis=1) - 1) / (draws.std(axis=1, ddof=1) / math.sqrt(count) + 1e-12)
    bootstrap = 1 - error * np.quantile(scores, [0.975, 0.005])
    low, high = min(student[0], bootstrap[0]), max(student[1], bootstrap[1])
    return Estimate(mean, max(0.0, float(mean * low)), min(1.0, float(mean * high)))


def describe_trees(trees: Sequence[Tree], pilots: Sequence[Tree]) -> dict[str, Any]:
    """A row of the table. `pilots` count towards the cost, and not towards the estimate.

    They are unbiased too, so they check it. There is no estimate if the mean of all the trees, with
    the pilots, is above its interval: the others have then missed a route to extinction.
    """
    risks = np.array([tree.lost[-1] for tree in trees])
    grown = [*pilots, *trees]
    risk, events = tree_interval(risks), sum(tree.events for tree in grown)
    with_pilots = np.mean([tree.lost[-1] for tree in grown])
    missed = with_pilots > risk.high * (1 + 1e-9) or (
        with_pilots > 0 and len(trees) and not risks.any()
    )
    if missed:
        risk = Estimate(np.nan, np.nan, np.nan)
    cost = events / max(1.0, sum(tree.plain_events for tree in grown) / len(grown))
    error = gain = np.nan
    if risk.value < 1:
        error = risks.std(ddof=1) / math.sqrt(len(risks)) / risk.value
        gain = (1 - risk.value) / (risk.value * error**2) / cost if error * cost > 0 else np.nan
    extinctions = sum(tree.extinctions for tree in trees)
    note = ""
    if missed:
        note = MISSED
    elif not extinctions:
        note = OUT_OF_REACH
    elif np.isnan(risk.value):
        note = "not enough data: a few trees carry the estimate"
    elif risk.value == 1:
        note = "every run died out"
    return {
        **dict(zip(("risk", "risk_low", "risk_high"), risk, strict=True)),
        "relative_error": error,
        "trees": len(trees),
        "effective_trees": effective_trees(risks),
        "extinctions": extinctions,
        "events": events,
        "cost_in_runs": cost,
        "gain": gain,
        "note": note,
    }
