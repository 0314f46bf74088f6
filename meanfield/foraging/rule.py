"""The foraging rule: from prey densities to attack probabilities.

It maximises the gain G of Sun & Ke's eq. 1 subject to p_j = p_m ** k_real_j (eq. 2), by
Dinkelbach's method: for a trial G, maximise the sum of N_i (v_i - G h_i) p_i, recompute G, and
repeat. The ODE and every engine use this one implementation.
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import attack_chance, best_log_p_model
from mimicry_abm.meanfield.jit.kernels import Record, inline, kernel, subroutine
from mimicry_abm.meanfield.system import Floats

MAX_ROUNDS = 60


@inline
def palatable(forager: Forager, j: int) -> bool:
    """δ_j of eq. 3. The model counts as unprofitable whatever its value."""
    return j < forager.members - 1 and forager.prey[j].value > 0


@inline
def categories(forager: Forager) -> tuple[float, float]:
    """The densities of the unprofitable and of the profitable members of the complex."""
    bad = good = 0.0
    for j in range(forager.members):
        if palatable(forager, j):
            good += forager.prey[j].density
        else:
            bad += forager.prey[j].density
    return bad, good


@inline
def imbalance(bad: float, good: float) -> float:
    """The logarithm in eq. 3; infinite when either side is absent, which makes k_real 1."""
    return math.log(bad / good) if bad > 0 and good > 0 else math.inf


@inline
def clarity(log_ratio: float, sigma: float) -> float:
    """The exponential in eq. 3: the share of its innate discrimination a predator keeps."""
    return math.exp(-0.5 * (log_ratio / sigma) ** 2.0)


@inline
def recognise(forager: Forager) -> None:
    """Set each mimic's k_real (eq. 3). Under fixed recognition it stays at k."""
    if forager.by_abundance:
        bad, good = categories(forager)
        log_ratio = imbalance(bad, good)
        sigma = kept = 0.0
        for j in range(forager.members - 1):
            mimic = forager.prey[j]
            if mimic.sigma != sigma:
                sigma, kept = mimic.sigma, clarity(log_ratio, mimic.sigma)
            mimic.k_real = 1 - (1 - mimic.k) * kept


@inline
def weight(prey: Record, gain: float) -> float:
    """What a member of the complex is worth, net of the time it takes."""
    return prey.density * (prey.value - gain * prey.handling)


@inline
def weigh(forager: Forager, gain: float) -> None:
    for j in range(forager.members):
        forager.prey[j].weight = weight(forager.prey[j], gain)


@inline
def adopt(forager: Forager, log_p_model: float) -> None:
    """Set the attack probabilities of the complex."""
    for j in range(forager.members):
        forager.prey[j].attack = attack_chance(forager.prey[j].k_real, log_p_model)


@inline
def choose_diet(forager: Forager, gain: float) -> None:
    """Attack exactly those alternative prey that pay better than `gain`."""
    for i in range(forager.members, len(forager.prey)):
        prey = forager.prey[i]
        prey.attack = 1.0 if prey.value > gain * prey.handling else 0.0


@inline
def budget(forager: Forager) -> tuple[float, float]:
    """The numerator and denominator of eq. 1 at the attack probabilities now set."""
    value = time = 0.0
    for i in range(len(forager.prey)):
        prey = forager.prey[i]
        attacked = prey.density * prey.attack
        value += attacked * prey.value
        time += attacked * prey.handling
    return forager.search_rate * value, 1 + forager.search_rate * time


@inline
def current_gain(forager: Forager) -> float:
    """Eq. 1 at the attack probabilities now set."""
    value, time = budget(forager)
    return value / time


@inline
def converged(gain: float, trial: float) -> bool:
    return abs(gain - trial) <= 1e-11 * abs(gain)


@inline
def respond(forager: Forager, trial: float) -> float:
    """One round: set the policy that is best at a trial gain, and return its own gain."""
    weigh(forager, trial)
    adopt(forager, best_log_p_model(forager))
    choose_diet(forager, trial)
    return current_gain(forager)


@subroutine
def maximise_gain(forager: Forager, gain: float) -> float:
    """Set the best attack probabilities for the k_real now set, from any trial `gain`."""
    for _ in range(MAX_ROUNDS):
        trial, gain = gain, respond(forager, gain)
        if converged(gain, trial):
            break
    return gain


@inline
def optimise(forager: Forager, guess: float) -> float:
    """Set k_real and the best attack probabilities for the forager's densities; return the gain."""
    recognise(forager)
    return maximise_gain(forager, guess)


@kernel
def _optimise_from_python(
    prey: Floats, terms: Floats, members: int, search_rate: float, by_abundance: bool, guess: float
) -> float:
    return optimise(Forager(prey, terms, members, search_rate, by_abundance), guess)


class Policy(NamedTuple):
    """The rule's answer. The arrays have an entry for each prey; k_real is 1 for non-mimics."""

    attack: Floats
    k_real: Floats
    gain: float


def best_policy(forager: Forager, densities: ArrayLike, guess: float = 0.0) -> Policy:
    """The foraging rule for callers in Python. `densities` has an entry for each prey."""
    forager.prey["density"] = densities
    gain = _optimise_from_python(
        forager.prey,
        forager.terms,
        forager.members,
        forager.search_rate,
        forager.by_abundance,
        float(guess),
    )
    return Policy(forager.prey["attack"].copy(), forager.prey["k_real"].copy(), gain)
