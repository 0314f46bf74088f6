"""The alternative to every rule: a constant chance of attack for each prey."""

import numpy as np
from scipy import optimize, special

from mimicry_abm.abm.compiled.trials import LEAST_LIKELIHOOD
from mimicry_abm.experiments.fitting.trial_table import Trials
from mimicry_abm.meanfield.system import Floats

_EXTREME = -np.log(LEAST_LIKELIHOOD)  # the largest log odds


def fit_no_learning(trials: Trials) -> tuple[Floats, int]:
    """Each predator's log likelihood at the maximum, and the number of parameters."""
    design, together = trials.design, trials.shown_together
    seen, prey = np.unique(design.prey, return_inverse=True)
    first, alone = design.first_row[:-1], together == 1
    refused = alone & ~trials.attacked[first]
    refusals = np.bincount(prey[first[refused]], minlength=len(seen))
    attacks = np.bincount(prey[trials.attacked], minlength=len(seen))

    def each_trial(log_odds: Floats) -> tuple[Floats, Floats]:
        """Its likelihood, and each row's share of the chances in a choice."""
        chance = special.expit(log_odds)[prey]
        total = np.where(alone, 1, np.add.reduceat(chance, first))
        likelihood = np.add.reduceat(chance * trials.attacked, first) / total
        likelihood[refused] = special.expit(-log_odds)[prey[first[refused]]]
        return likelihood, chance * np.repeat(~alone / total, together)

    def cost(log_odds: Floats) -> tuple[float, Floats]:
        (likelihood, shares), chance = each_trial(log_odds), special.expit(log_odds)
        slope = (attacks - np.bincount(prey, shares)) * (1 - chance) - refusals * chance
        return -np.log(likelihood).sum(), -slope

    found = optimize.minimize(
        cost,
        np.zeros(len(seen)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_EXTREME, _EXTREME)] * len(seen),
        options={"ftol": 1e-13, "gtol": 1e-7},
    )
    each_predator = np.add.reduceat(np.log(each_trial(found.x)[0]), design.first_trial[:-1])
    # In choices alone, only the ratios of the chances matter.
    return each_predator, len(seen) - int(not alone.any())
