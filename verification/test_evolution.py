"""Evolving mimics: against a separate simulator, between the engines, and in their two limits."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from agreement import (
    LIMIT,
    by_taste,
    changed,
    disagreements,
    every_feature,
    evolving,
    job,
    scaled,
    scores,
    statistics,
    with_changes,
)
from communities import community, competing_classes
from own_rules import Toxin

from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.own.checks import with_rule
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.abm.readable import engine as readable

SHORT = {"size": 6, "times": [0, 0.5, 0.9, 1.5], "threshold": 1, "individuals": True}
HOLLING, SIGNAL = {"kind": "holling"}, {"kind": "full", "rule": "signal"}

#: From a separate plain simulator of `sun-ke`: the predator, the mimic, the size and the horizon,
#: and then each statistic's mean over runs, with its standard error.
REFERENCE = {
    "costly": (
        (HOLLING, {"k": 0.5, "cost": 0.5, "mutation": 0.05}, 50, 60),
        {
            "mean density_mimic": (5.48319, 0.04205),
            "mean density_model": (8.81428, 0.01939),
            "mean density_alternative": (6.98374, 0.12659),
            "mean density_predator": (20.32882, 0.21115),
            "mean k_mimic": (0.61922, 0.00378),
            "final k_mimic": (0.69897, 0.0066),
            "mean k_sd_mimic": (0.06714, 0.00104),
            "final k_sd_mimic": (0.07562, 0.00159),
        },
    ),
    "free": (
        (HOLLING, {"k": 0.75, "mutation": 0.05}, 50, 60),
        {
            "mean density_mimic": (5.44833, 0.16052),
            "mean density_model": (6.28832, 0.15425),
            "mean density_alternative": (9.15282, 0.13841),
            "mean density_predator": (18.50664, 0.28254),
            "mean k_mimic": (0.82292, 0.00243),
            "final k_mimic": (0.87885, 0.00403),
            "mean k_sd_mimic": (0.06789, 0.00098),
            "final k_sd_mimic": (0.07344, 0.00201),
            "lost mimic": (0.32778, 0.03508),
            "lost model": (0.24444, 0.03212),
        },
    ),
    "free-control": (
        (HOLLING, {"k": 0.75}, 50, 60),
        {"mean density_mimic": (6.20078, 0.10254), "lost mimic": (0.06667, 0.02044)},
    ),
    "learners": (
        (SIGNAL, {"k": 0.5, "cost": 0.5, "mutation": 0.1}, 30, 40),
        {
            "mean density_mimic": (5.04678, 0.05958),
            "mean density_model": (8.53062, 0.02901),
            "mean density_alternative": (10.24277, 0.16971),
            "mean density_predator": (17.01751, 0.25727),
            "mean k_mimic": (0.60083, 0.00412),
            "final k_mimic": (0.66631, 0.00683),
            "mean k_sd_mimic": (0.07481, 0.00125),
            "final k_sd_mimic": (0.08757, 0.0022),
        },
    ),
}


def against_reference(case, replicates, **wrong):
    """Each statistic here and in the reference, and their difference in standard errors."""
    (predator, mimic, size, horizon), expected = REFERENCE[case]
    parameters = community(predator=predator, prey={"mimic": mimic | wrong})
    batch = compiled.simulate(parameters, job(replicates, 1, size, np.arange(horizon + 1)))
    runs = {f"lost {name}": batch.extinct[:, i] >= 0 for i, name in enumerate(parameters.species)}
    for i, name in enumerate(parameters.columns):
        path = pd.DataFrame(batch.records[:, horizon // 5 :, i])
        runs |= {f"mean {name}": path.mean(axis=1), f"final {name}": path.iloc[:, -1]}
    found = pd.DataFrame(runs)[list(expected)].astype(float)
    table = pd.DataFrame(expected, index=["reference", "its error"]).T
    table["ours"], table["our error"] = found.mean(), found.sem()
    error = np.hypot(table["its error"], table["our error"])
    return table.assign(score=(table["ours"] - table["reference"]) / error)


@pytest.mark.parametrize("case", REFERENCE)
def test_runs_have_the_values_of_a_separate_simulator(case):
    table = against_reference(case, 300)
    print(case, table.round(4).to_string(), sep="\n")
    assert table.score.abs().max() < 3.5


@pytest.mark.parametrize("wrong", [{"mutation": 0.075}, {"cost": 0.75}], ids=["mutation", "cost"])
def test_those_values_catch_a_key_that_is_off_by_half(wrong):
    largest = against_reference("costly", 100, **wrong).score.abs().max()
    print(f"{wrong}: {largest:.1f} standard errors")
    assert largest > LIMIT


#: A Batesian and a Müllerian mimic both evolve in each, and `full` predators form search images.
CASES = {
    **{kind: every_feature(kind) for kind in ("holling", "search-image")},
    "densities": every_feature("full"),
    "densities-naive": every_feature("learning", newborn="naive", learn_from="attacks"),
    "signal": by_taste("signal"),
    "pavlovian": by_taste("pavlovian"),
    "own-rule": with_rule(every_feature("full"), OwnRule.of(Toxin)),
    "fixed-recognition": changed(every_feature("full"), {"recognition": "fixed"}),
    "changing-holling": with_changes(every_feature("holling")),
    "changing-densities": with_changes(every_feature("full")),
}


@pytest.mark.parametrize("case", CASES)
def test_engines_agree(case):
    parameters = evolving(CASES[case])
    if own_rule := CASES[case].predator.own_rule:
        parameters = with_rule(parameters, own_rule)
    sample = statistics(readable, parameters, job(200, 1, **SHORT))
    replicates = 600 if parameters.constant else 200
    reference = statistics(compiled, parameters, job(replicates, 2, **SHORT))
    found = scores(sample, reference)
    print(f"{case}: {len(found)} statistics, the largest {found.abs().max():.1f} standard errors")
    assert disagreements(sample, reference) == {}


LARGE = {"size": 30, "times": [0, 0.5, 1, 1.5]}


@cache
def large_sample():
    return statistics(readable, evolving(by_taste("signal")), job(250, 3, **LARGE))


@pytest.mark.parametrize(("key", "factor"), [("cost", 1), ("mutation", 1.3), ("cost", 1.3)])
def test_between_the_engines_a_wrong_mutation_or_cost_is_caught(key, factor):
    other = scaled(evolving(by_taste("signal")), f"prey.batesian.{key}", factor)
    largest = scores(large_sample(), statistics(compiled, other, job(1500, 4, **LARGE))).abs().max()
    print(f"{key} × {factor}: {largest:.1f} standard errors")
    assert (largest > LIMIT) == (factor != 1)


@pytest.mark.parametrize(
    "parameters",
    [*map(every_feature, ("holling", "full")), by_taste("signal"), by_taste("pavlovian")],
    ids=["holling", "densities", "signal", "pavlovian"],
)
def test_a_ladder_with_one_occupied_class_is_a_fixed_mimic(parameters):
    rare, fixed = (
        evolving(parameters, **{"prey.batesian.mutation": mutation, "prey.mullerian.mutation": 0})
        for mutation in (1e-12, 0)
    )
    run = {"size": 12, "times": [0, 0.5, 1.5], "threshold": 4}
    sample = statistics(compiled, rare, job(2000, 1, **run))
    reference = statistics(compiled, fixed, job(2000, 2, **run))
    # With none alive, a fixed mimic still has these two, and a ladder does not.
    shared = reference.filter(regex="^(?!.*(attack|k_real)_batesian)")
    assert disagreements(sample[shared.columns], shared) == {}


@pytest.mark.parametrize("kind", ["holling", "informed"])
def test_classes_without_mutation_are_fully_competing_mimics(kind):
    """Compared by their counts, as only the classes are lost together."""
    work = job(2000, 1, 8, [0, 1, 2]), job(2000, 2, 8, [0, 1, 2])
    sample, reference = (
        pd.DataFrame(compiled.simulate(parameters, own).records[:, 1:, :6].reshape(2000, -1))
        for parameters, own in zip(competing_classes(kind), work, strict=True)
    )
    assert disagreements(sample.add_prefix("density_"), reference.add_prefix("density_")) == {}


def test_runs_converge_to_the_ladders_ode(plot):
    """A run's distance from the ODE falls as the inverse square root of the size."""
    mimic = {"cost": 0.5, "mutation": 0.1}
    parameters, times = community(predator=HOLLING, prey={"mimic": mimic}), np.arange(21.0)
    ode, sizes, runs = parameters.solve(times), [200, 800, 3200, 12_800], 24
    records = [compiled.simulate(parameters, job(runs, n, n, times)).records for n in sizes]
    names = ["density_mimic", "k_mimic", "k_sd_mimic"]
    for axes, name in zip(plot(1, 3).flat, names, strict=True):
        column = parameters.columns.index(name)
        gaps = np.array([own[:, :, column] - ode[:, column] for own in records])
        squares = pd.DataFrame((gaps**2).mean(axis=2).T)
        distance, error = np.sqrt(squares.mean()), 0.5 * squares.sem() / squares.mean()
        fit, covariance = np.polyfit(
            np.log(sizes), np.log(distance), 1, w=1 / error, cov="unscaled"
        )
        slope, slope_error = fit[0], np.sqrt(covariance[0, 0])
        print(
            f"{name}: slope {slope:.2f} ± {slope_error:.2f}, distances {distance.round(4).tolist()}"
        )
        axes.loglog(sizes, distance, "o-")
        axes.set(xlabel="size", ylabel=f"root mean square gap in {name}")
        assert abs(slope + 0.5) < 3.5 * slope_error < 0.25


@pytest.mark.parametrize(("cost", "singular"), [(0.5, 0.77667), (1, 0.59619)])
def test_the_ode_ends_near_the_singular_k_as_mutation_gets_rarer_and_classes_finer(cost, singular):
    """With rare mutation the mimic ends in the classes on either side of the singular k."""
    distances = []
    for mutation, classes in ((0.1, 11), (0.01, 21), (0.001, 41), (0.0001, 61)):
        parameters = community(
            prey={"mimic": {"cost": cost, "mutation": mutation, "classes": classes}}
        )
        row = dict(zip(parameters.columns, parameters.solve(np.array([0, 2e4]))[-1], strict=True))
        distances.append(np.hypot(row["k_mimic"] - singular, row["k_sd_mimic"]))
        print(f"u = {mutation}, L = {classes}: k = {row['k_mimic']:.4f} ± {row['k_sd_mimic']:.4f}")
    assert distances == sorted(distances, reverse=True)
    assert distances[-1] < 1 / 60
    assert abs(row["k_mimic"] - singular) < 0.5 / 60
