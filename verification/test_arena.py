"""The rule `signal` learns the foraging rule's policy, or a local optimum of it.

The distance is a predator's largest error in an attack probability, averaged over predators.
``pytest -s`` prints it for each setting.
"""

import numpy as np
import pandas as pd
import pytest

import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation.style import log_ticks

# learning_rate and blur. A predator's scatter about the optimum goes as the root of the first, and
# the bias as the square of the second. Where k is high the gain is flat, and the scatter is wide.
STEPS = [(0.5, 0.3), (0.05, 0.1), (0.005, 0.05)]
PATIENT = {"kind": "learning", "rule": "signal", "forgetting": 0, "memory": 1000}
# The Müllerian mimic is a poor one, so the gain peaks both at some attacks and at none.
TWO_PEAKS = {
    **{"prey.batesian.k": 0.6, "prey.batesian.initial": 6},
    **{"prey.mullerian.k": 0.1, "prey.mullerian.initial": 6},
    "start": "initial",
}


def learned(study):
    """For each setting, the answer after a time that is long for steps of that size."""
    for rate, blur in STEPS:
        finer = study.set(predator={**PATIENT, "learning_rate": rate, "blur": blur})
        encounters = round(1000 / (rate * blur))
        yield mimicry.arena(finer, predators=16, encounters=encounters, workers=1)


def assert_approaches(axes, name, answers, target):
    """The distance falls to under a third, and the last policies are centred on the target."""
    each = [answer.tables["predators"] for answer in answers]
    errors = [t.pivot(index="predator", columns="species", values="attack") - target for t in each]
    distances = pd.DataFrame([error.abs().max(axis=1) for error in errors]).T
    means, margins = distances.mean(), distances.sem()
    print(name, *map("{:.4f} ± {:.4f}".format, means, margins), sep="   ")
    axes.errorbar([rate for rate, _ in STEPS], means, 2 * margins)
    axes.set(title=name, xscale="log", xlabel="learning_rate", ylabel="distance", ylim=(0, None))
    log_ticks(axes.xaxis)
    assert means.iloc[-1] < means.iloc[0] / 3
    assert (errors[-1].mean().abs() <= 4 * errors[-1].sem()).all()


@pytest.mark.parametrize("k", [0.2, 0.35, 0.5, 0.65, 0.8, 0.9])
def test_signal_approaches_the_optimal_policy(k, plot):
    answers = list(learned(mimicry.Study("sun-ke", k=k)))
    target = answers[0].table.set_index("species")["optimal"]
    assert_approaches(plot()[0, 0], f"k = {k}", answers, target)


def first_peak(community, densities):
    """The policy at the first maximum of the gain as the threshold rises, found on a grid."""
    prey = [community.prey[name] for name in densities.index]
    k = np.array([{"mimic": one.k, "model": 1, "alternative": 0}[one.role] for one in prey])
    some = np.exp(-np.outer(np.linspace(0, 30, 30_001), k))
    policies = np.stack([some, some * (k > 0)])  # with and without the alternative prey
    attacks = policies * densities.to_numpy() * community.predator.search_rate
    gains = attacks @ [one.value for one in prey] / (1 + attacks @ [one.handling for one in prey])
    peak = np.argmax(np.diff(gains.max(axis=0)) < 0)
    return pd.Series(policies[gains[:, peak].argmax(), peak], densities.index)


@pytest.mark.parametrize("keys", [{}, TWO_PEAKS], ids=["one-peak", "two-peaks"])
def test_signal_approaches_a_local_optimum_in_a_ring(keys, plot):
    study = mimicry.Study("sun-ke-ring", recognition="fixed").set(keys)
    answers = list(learned(study))
    table = answers[0].table.set_index("species")
    target = first_peak(study.points[0].parameters, table["density"])
    assert np.allclose(target, table["optimal"], atol=1e-3) == (not keys)
    assert_approaches(plot()[0, 0], "a ring", answers, target)
