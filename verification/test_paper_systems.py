"""The stochastic counterparts of the three smaller systems, against exact results."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from mimicry_abm.abm.other_systems.kumazawa import first_losses
from mimicry_abm.abm.other_systems.merilaita_kaitala import single_mutants
from mimicry_abm.abm.other_systems.seno_kohno import first_season_risk
from mimicry_abm.analysis.presentation.style import log_ticks
from mimicry_abm.experiments.reproduction import kumazawa, merilaita_kaitala, seno_kohno
from mimicry_abm.experiments.reproduction.computing import make_job, replicate, variant
from mimicry_abm.experiments.reproduction.kumazawa.planes import PLANES
from mimicry_abm.experiments.reproduction.paper import Paper
from mimicry_abm.experiments.running.runner import Runner
from mimicry_abm.meanfield.other_systems.merilaita_kaitala_theory import (
    lineage_survival,
    random_starts,
)

FINITE_DAY = {"day": "finite", "day_length": 0.003, "days": 20}
LIMITS = {
    "seno-kohno": ("seno-kohno", {"days": 20}, 4, 10),
    "seno-kohno-finite-day": ("seno-kohno", FINITE_DAY, 4, 10),
    "kumazawa": ("kumazawa", {}, 50, 100),
    "merilaita-kaitala": ("merilaita-kaitala", {"settle": 0, "mutant_share": 0.4}, 5, 1e5),
}


@pytest.mark.parametrize("case", LIMITS)
def test_the_error_falls_as_the_root_of_size(case, plot):
    system, changes, horizon, smallest = LIMITS[case]
    parameters, times, runs = variant(system, changes), np.array([0.0, horizon]), 400
    species, sizes = len(parameters.species), smallest * 4.0 ** np.arange(5)
    exact = parameters.solve(times)[1, :species]
    gaps = np.array([replicate(parameters, s, times, runs).records[:, 1, :species] for s in sizes])
    gaps = gaps / exact - 1
    errors = np.sqrt((gaps**2).mean(axis=1))
    ((axis,),) = plot()
    axis.loglog(sizes, errors, "o", label=parameters.species)
    axis.loglog(sizes, errors[-1] * np.sqrt(sizes[-1] / sizes)[:, None], color="0.6")
    axis.set(xlabel="size", ylabel="relative error (lines: 1 / √size)")
    log_ticks(axis.xaxis, axis.yaxis)
    axis.legend()
    # The logarithm of each error has a standard error of 1 / √(2 runs), and so the slope 0.008.
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.035)
    assert (np.abs(gaps[-1].mean(axis=0)) < 4 * errors[-1] / np.sqrt(runs)).all()


def compare(plot, x, label, exact, shares, runs):
    exact = np.array(exact)
    error = np.sqrt(exact * (1 - exact) / runs)
    ((axis,),) = plot()
    axis.plot(x, exact, color="black", label="exact")
    axis.errorbar(x, shares, 2 * error, fmt="o", label="simulated, ± 2 standard errors")
    axis.set(xlabel=label, ylabel="chance")
    axis.legend()
    assert (np.abs(shares - exact) < 4 * error).all()


@pytest.mark.parametrize("memory", [0.1, 0.5, 0.9])
def test_seno_kohno_risk_with_many_predators(memory, plot):
    size, runs, nights = 500, 3000, 4
    mean, spread = (
        size * (1 + nights * (1 - memory)),
        np.sqrt(size * nights * memory * (1 - memory)),
    )
    counts = np.round(mean + spread * np.linspace(-2, 2, 7))
    keys = {"days": nights + 1, "predator.keep_aversion": memory, "prey.mimic.initial": 1}
    cases = [variant("seno-kohno", {**keys, "prey.model.initial": n / size}) for n in counts]
    lost = [replicate(each, size, np.array([0.0, 1]), runs).extinct[:, 0] < 1 for each in cases]
    exact = [first_season_risk(each, size) for each in cases]
    compare(plot, counts, "models at the start", exact, np.mean(lost, axis=1), runs)


def chance_the_model_goes_first(parameters, size, top):
    """The backward equation on counts from 0 to `top`, with the rates of eq. 3 to 7."""
    counts = np.indices((top + 1, top + 1)).reshape(2, -1)
    inside = np.flatnonzero(counts.all(axis=0))
    generator = sparse.diags((~counts.all(axis=0)).astype(float))
    for (_, each), sign, own, other, stride in zip(
        parameters.prey, (1, -1), counts[:, inside], counts[::-1, inside], (top + 1, 1), strict=True
    ):
        crowding = (own + each.competition * other) / (each.capacity * size)
        birth = each.turnover + (each.birth - each.turnover) * (1 - crowding)
        death = each.death + (each.turnover - each.death) * crowding
        death *= 1 + sign * each.predation * other / (own + other)
        for rate, step in (
            (own * birth.clip(0), stride * (own < top)),
            (own * (death - birth.clip(None, 0)), -stride),
        ):
            generator += sparse.coo_matrix((rate, (inside, inside + step)), generator.shape)
            generator -= sparse.coo_matrix((rate, (inside, inside)), generator.shape)
    return spsolve(generator.tocsc(), (counts[0] == 0).astype(float)).reshape(top + 1, -1)


@pytest.mark.parametrize("panel", ["2C", "2E"])
def test_kumazawa_outcomes_solve_the_backward_equation(panel, plot):
    size, runs, mimics = 30, 10_000, np.arange(2, 20, 3)
    exact = chance_the_model_goes_first(PLANES[panel].system(), size, 90)[20 - mimics, mimics]
    shares = []
    for count in mimics:
        parameters = PLANES[panel].system(initial=((20 - count) / size, count / size))
        job = make_job(parameters, size, np.array([0.0, 1e6]), runs)
        shares.append(np.isfinite(first_losses(parameters, job)[:, 0]).mean())
    compare(plot, mimics, "mimics among 20 founders", exact, np.array(shares), runs)


def test_one_mutant_in_a_large_population_is_a_branching_process(plot):
    signals, runs, exact, shares = [0.5, 0.53, 0.56, 0.59], 20_000, [], []
    for signal in signals:
        parameters = variant("merilaita-kaitala", {"prey.aposematic.detectability": signal})
        starts = random_starts(parameters, runs, 3)
        job = make_job(parameters, 1e8, np.array([0.0, 1000]), 1)
        exact.append(lineage_survival(parameters, starts, 200).mean())
        shares.append(single_mutants(parameters, starts, job).mean())
    compare(plot, signals, "detectability", exact, np.array(shares), runs)


@pytest.mark.parametrize(
    "module, verdict, differences",
    [
        (seno_kohno, "the text is wrong", ["After eq. 6", "Eq. 21", "Eq. 23", "Eq. 30"]),
        (kumazawa, "the text is wrong", ["Fig. 2A", "Fig. 4B", "Fig. 5A"]),
        (merilaita_kaitala, "rests on a value we inferred", ["One prey", "One prey"]),
    ],
    ids=["seno-kohno", "kumazawa", "merilaita-kaitala"],
)
def test_the_claims_that_fail_are_those_in_the_manual(module, verdict, differences, plot):
    with Runner({}) as runner:
        module.compute(found := Paper("", runner))
    plot(figure=found.stochastic[0].figures[0].figure)
    failed = [(claim.source, claim.verdict) for claim in found.claims if not claim.agrees]
    assert failed == [(source, verdict) for source in differences]
