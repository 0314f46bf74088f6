"""The Mesa and compiled engines agree in distribution, and the check would see if they did not."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from agreement import (
    CHANGES,
    KINDS,
    LIMIT,
    by_taste,
    disagreements,
    every_feature,
    job,
    scaled,
    scores,
    statistics,
    with_changes,
)
from communities import community
from rings import large_ring

from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.readable import engine as readable

RING = {"size": 4, "times": [0, 0.5, 1.5, 3], "threshold": 1}
SUN_KE = {"size": 6, "times": [0, 1, 2, 4, 6, 8]}

SHORT = {"size": 6, "times": [0, 0.5, 0.9, 1.5], "threshold": 1}
TASTE = ["signal", "pavlovian"]

#: The parameters, how they are run, and the number of Mesa replicates.
CASES = {
    **{
        f"sun-ke-{kind}": (community(k=0.8, predator={"kind": kind}), SUN_KE, 200)
        for kind in ("holling", "informed", "full")
    },
    **{f"ring-{kind}": (every_feature(kind), RING, 800) for kind in KINDS},
    **{f"nine-mimics-{kind}": (large_ring(kind, 8), SHORT, 500) for kind in ("holling", "full")},
    "64-prey": (large_ring("full", 61), {"size": 10, "times": [0, 0.1, 0.25]}, 40),
    "ring-naive": (every_feature("full", newborn="naive", learn_from="attacks"), RING, 800),
    "kikuchi-full": (community("kikuchi"), {"size": 5, "times": [0, 1, 3], "threshold": 15}, 200),
    **{
        f"{rule}-{kind}-{newborn}-{founders}": (
            by_taste(rule, kind, newborn=newborn, founders=founders),
            SHORT,
            300,
        )
        for rule in TASTE
        for kind, newborn, founders in [  # with the two below, every pair of options
            ("full", "naive", "naive"),
            ("learning", "taught", "naive"),
            ("learning", "naive", "educated"),
        ]
    },
    **{f"{rule}-full-taught-educated": (by_taste(rule), SHORT, 300) for rule in TASTE},
    **{
        f"{rule}-sun-ke": (community(predator={"rule": rule}), {"size": 6, "times": [0, 1, 3]}, 100)
        for rule in TASTE
    },
    **{name: (with_changes(every_feature("full"), name), SHORT, 300) for name in CHANGES},
    **{
        f"changing-{kind}": (with_changes(every_feature(kind)), SHORT, 300)
        for kind in ("holling", "informed")
    },
    **{f"changing-{rule}": (with_changes(by_taste(rule)), SHORT, 300) for rule in TASTE},
}


@pytest.mark.parametrize("case", CASES)
def test_engines_agree(case, plot):
    parameters, run, replicates = CASES[case]
    sample = statistics(readable, parameters, job(replicates, 1, **run, individuals=True))
    more = 5 if parameters.constant else 2  # in short runs, changes take away its lead in speed
    reference = statistics(compiled, parameters, job(more * replicates, 2, **run, individuals=True))
    found = scores(sample, reference)

    mimic = parameters.mimics[-1]
    names = [f"mean density_{mimic}", "mean density_predator", "variance in time of density_model"]
    names += [f"extinction time {mimic}", "extinction time predator"]
    *panels, last = plot(2, 3).flat
    for axes, name in zip(panels, names, strict=True):
        axes.ecdf(reference[name], label="compiled")
        axes.ecdf(sample[name], label="Mesa", linestyle="--")
        axes.set(xlabel=name, ylabel="share of replicates")
    panels[0].legend()
    last.plot(found.to_numpy(), ".")
    last.axhspan(-LIMIT, LIMIT, color="0.92", zorder=0)
    last.set(xlabel="statistic", ylabel="difference in standard errors", ylim=(-8, 8))
    print(f"{case}: {len(found)} statistics, the largest {found.abs().max():.1f} standard errors")
    assert disagreements(sample, reference) == {}


RATES = [
    "predator.mortality",
    "predator.search_rate",
    "predator.pace",
    "predator.memory",
    "predator.forget_attraction",
    "prey.batesian.value",
    "prey.batesian.handling",
    "prey.model.survival",
    "prey.alternative.flux",
    "prey.alternative.supply",
]
#: These move the results too little for a sample of this size to be sure of. They are only plotted.
FAINT = ["predator.crowding", "prey.batesian.growth", "predator.forget_aversion", "predator.boost"]
LARGE = {"size": 60, "times": np.linspace(0, 1.5, 4), "individuals": True}


@cache
def large_sample():
    return statistics(readable, every_feature("full"), job(600, 3, **LARGE))


def largest_score(key, factor):
    reference = statistics(
        compiled, scaled(every_feature("full"), key, factor), job(1500, 4, **LARGE)
    )
    return scores(large_sample(), reference).abs().max()


def test_a_rate_that_is_off_by_a_tenth_is_caught(plot):
    found = pd.Series({key: largest_score(key, 1.1) for key in RATES + FAINT})
    unchanged = largest_score(RATES[0], 1)
    axes = plot(1, 1, height=3.6)[0, 0]
    axes.barh(["no change", *found.index], [unchanged, *found.clip(upper=30)])
    axes.axvline(LIMIT, color="black")
    axes.set(xlabel="largest difference, in standard errors (cut at 30)")
    print(f"no change: {unchanged:.1f}", found.round(1).to_string(), sep="\n")
    assert unchanged < LIMIT
    assert [key for key in RATES if found[key] <= LIMIT] == []


@pytest.mark.parametrize(
    ("rule", "keys"),
    [("signal", ["learning_rate", "blur"]), ("pavlovian", ["learning_rate"])],
)
def test_a_key_of_learning_that_is_off_by_a_fifth_is_caught(rule, keys):
    parameters, run = by_taste(rule), {**LARGE, "size": 30}
    sample = statistics(readable, parameters, job(200, 3, **run))

    def largest(other):
        return scores(sample, statistics(compiled, other, job(600, 4, **run))).abs().max()

    found = {key: largest(scaled(parameters, f"predator.{key}", 1.2)) for key in keys}
    unchanged = largest(parameters)
    print(f"{rule}, no change: {unchanged:.1f}", pd.Series(found).round(1).to_string(), sep="\n")
    assert unchanged < LIMIT < min(found.values())
