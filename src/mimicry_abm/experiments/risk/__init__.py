"""Questions about extinction. Each takes a study and returns an `Answer`."""

from mimicry_abm.experiments.risk.lifetimes import survival
from mimicry_abm.experiments.risk.mapping import risk_map
from mimicry_abm.experiments.risk.precision import run_until
from mimicry_abm.experiments.risk.ranges import safe_range
from mimicry_abm.experiments.risk.rare import rare_extinction
from mimicry_abm.experiments.risk.sizes import safe_size

__all__ = ["rare_extinction", "risk_map", "run_until", "safe_range", "safe_size", "survival"]
