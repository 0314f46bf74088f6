"""The public names, which ``__init__.py`` loads from here."""

from .abm.own.rule import Rule as Rule
from .abm.own.rule import per_prey as per_prey
from .abm.readable.model import MimicryModel as MimicryModel
from .abm.readable.predator import Predator as Predator
from .experiments.extinction.rare_extinction import rare_extinction as rare_extinction
from .experiments.extinction.risk_map import risk_map as risk_map
from .experiments.extinction.run_until import run_until as run_until
from .experiments.extinction.safe_range import safe_range as safe_range
from .experiments.extinction.safe_size import safe_size as safe_size
from .experiments.extinction.survival import survival as survival
from .experiments.fitting.fit import fit as fit
from .experiments.learning.arena import arena as arena
from .experiments.ode_limit.convergence import convergence as convergence
from .experiments.ode_limit.gap import gap as gap
from .experiments.ode_limit.invasion import invasion as invasion
from .experiments.ode_limit.large_size_limit import large_size_limit as large_size_limit
from .experiments.ode_limit.linear_noise import linear_noise as linear_noise
from .experiments.ode_limit.stability import stability as stability
from .experiments.reproduction.reproduce import reproduce as reproduce
from .experiments.results.answer import Answer as Answer
from .experiments.results.results import Results as Results
from .experiments.results.results import load as load
from .experiments.results.run import forecast as forecast
from .experiments.results.run import run as run
from .experiments.sensitivity.sensitivity import sensitivity as sensitivity
from .experiments.study.study import Study as Study
from .meanfield.errors import InputError as InputError

__version__: str
