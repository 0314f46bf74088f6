"""Is the ODE the limit of the stochastic process, and why do they differ?"""

from mimicry_abm.experiments.limit.approach import convergence
from mimicry_abm.experiments.limit.boundaries import stability
from mimicry_abm.experiments.limit.kinds import gap
from mimicry_abm.experiments.limit.large_size import large_size_limit
from mimicry_abm.experiments.limit.noise import linear_noise

__all__ = ["convergence", "gap", "large_size_limit", "linear_noise", "stability"]
