"""The foraging rule: from prey densities to attack probabilities.

It maximises the gain G of Sun & Ke's eq. 1 subject to p_j = p_m ** k_real_j (eq. 2), by
Dinkelbach's method: for a trial G, maximise the sum of N_i (v_i - G h_i) p_i, recompute G, and
repeat. The ODE and every engine use this one implementation.
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from mimicry_abm.meanfield.compiled import inline, kernel, subroutine
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.selectivity import attack_chance, best_boldness
from mimicry_abm.meanfield.system import Floats

MAX_ROUNDS = 60


@inline
def palatable(menu: Menu, j: int) -> bool:
    """δ_j of eq. 3. The model counts as unprofitable whatever its value."""
    return j < menu.members - 1 and menu.prey[j].value > 0


@inline
def categories(menu: Menu) -> tuple[float, float]:
    """The densities of the unprofitable and of the profitable members of the complex."""
    bad = good = 0.0
    for j in range(menu.members):
        if palatable(menu, j):
            good += menu.prey[j].density
        else:
            bad += menu.prey[j].density
    return bad, good


@inline
def imbalance(bad: float, good: float) -> float:
    """The logarithm in eq. 3; infinite when either side is absent, which makes k_real 1."""
    return math.log(bad / good) if bad > 0 and good > 0 else math.inf


@inline
def clarity(log_ratio: float, sigma: float) -> float:
    """The exponential in eq. 3: the share of its innate discrimination a predator keeps."""
    return math.exp(-0.5 * (log_ratio / sigma) ** 2)


@inline
def recognise(menu: Menu) -> None:
    """Set each mimic's k_real (eq. 3). Under fixed recognition it stays at k."""
    if menu.by_abundance:
        bad, good = categories(menu)
        log_ratio = imbalance(bad, good)
        sigma = kept = 0.0
        for j in range(menu.members - 1):
            mimic = menu.prey[j]
            if mimic.sigma != sigma:
                sigma, kept = mimic.sigma, clarity(log_ratio, mimic.sigma)
            mimic.k_real = 1 - (1 - mimic.k) * kept


@inline
def weigh(menu: Menu, gain: float) -> None:
    """Set what each member of the complex is worth, net of the time it takes."""
    for j in range(menu.members):
        prey = menu.prey[j]
        prey.weight = prey.density * (prey.value - gain * prey.handling)


@inline
def adopt(menu: Menu, boldness: float) -> None:
    """Set the attack probabilities of the complex."""
    for j in range(menu.members):
        menu.prey[j].attack = attack_chance(menu.prey[j].k_real, boldness)


@inline
def choose_diet(menu: Menu, gain: float) -> None:
    """Attack exactly those alternative prey that pay better than `gain`."""
    for i in range(menu.members, len(menu.prey)):
        prey = menu.prey[i]
        prey.attack = 1.0 if prey.value > gain * prey.handling else 0.0


@inline
def budget(menu: Menu) -> tuple[float, float]:
    """The numerator and denominator of eq. 1 at the attack probabilities now set."""
    value = time = 0.0
    for i in range(len(menu.prey)):
        prey = menu.prey[i]
        attacked = prey.density * prey.attack
        value += attacked * prey.value
        time += attacked * prey.handling
    return menu.search_rate * value, 1 + menu.search_rate * time


@inline
def current_gain(menu: Menu) -> float:
    """Eq. 1 at the attack probabilities now set."""
    value, time = budget(menu)
    return value / time


@inline
def converged(gain: float, trial: float) -> bool:
    return abs(gain - trial) <= 1e-11 * abs(gain)


@inline
def respond(menu: Menu, trial: float) -> float:
    """One round: set the policy that is best at a trial gain, and return its own gain."""
    weigh(menu, trial)
    adopt(menu, best_boldness(menu))
    choose_diet(menu, trial)
    return current_gain(menu)


@subroutine
def maximise_gain(menu: Menu, gain: float) -> float:
    """Set the best attack probabilities for the k_real now set, from any trial `gain`."""
    for _ in range(MAX_ROUNDS):
        trial, gain = gain, respond(menu, gain)
        if converged(gain, trial):
            break
    return gain


@inline
def optimise(menu: Menu, guess: float) -> float:
    """Set k_real and the best attack probabilities for the menu's densities; return the gain."""
    recognise(menu)
    return maximise_gain(menu, guess)


@kernel
def _optimise_from_python(
    prey: Floats, terms: Floats, members: int, search_rate: float, by_abundance: bool, guess: float
) -> float:
    return optimise(Menu(prey, terms, members, search_rate, by_abundance), guess)


class Policy(NamedTuple):
    """The rule's answer. The arrays have an entry for each prey; k_real is 1 for non-mimics."""

    attack: Floats
    k_real: Floats
    gain: float


def best_policy(menu: Menu, densities: ArrayLike, guess: float = 0.0) -> Policy:
    """The foraging rule for callers in Python. `densities` has an entry for each prey."""
    menu.prey["density"] = densities
    gain = _optimise_from_python(
        menu.prey, menu.terms, menu.members, menu.search_rate, menu.by_abundance, float(guess)
    )
    return Policy(menu.prey["attack"].copy(), menu.prey["k_real"].copy(), gain)
