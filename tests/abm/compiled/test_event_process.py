"""The compiled engine against exact results and reference runs."""

import numpy as np
import pytest
from communities import random_community
from hypothesis import given
from hypothesis import strategies as st
from reference_runs import MEANS, extinction_scores, mean_scores
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.abm.batch import Job
from mimicry_abm.abm.compiled import assembly, engine
from mimicry_abm.abm.randomness import exponential, generator, random_bits, streams
from mimicry_abm.meanfield.jit.kernels import kernel

KINDS = list(MEANS)


def point(kind="full", predator=None, **keys):
    return mimicry.Study(predator={"kind": kind, **(predator or {})}, **keys).points[0]


def column(point, batch, name):
    return batch.records[:, :, point.parameters.columns.index(name)]


@pytest.mark.parametrize("kind", KINDS)
def test_means_match_the_reference(kind):
    assert np.abs(mean_scores(kind, 4)).max() < 4


def test_a_wrong_rate_would_miss_the_reference():
    assert np.abs(mean_scores("holling", 4, mortality=0.75 * 1.05)).max() > 4


@pytest.mark.parametrize("kind", KINDS)
def test_extinction_shares_match_the_reference(kind):
    assert np.abs(extinction_scores(kind, 60)).max() < 4


@pytest.mark.parametrize("kind", ["holling", "full"])
def test_chemostat_prey_follow_immigration_and_death(kind):
    alone = {"mimic": False, "model": {"initial": 0}, "alternative": {"initial": 5, "flux": 0.7}}
    here = point(kind, {"initial": 0}, prey=alone, start="initial", size=4, horizon=4)
    counts = 4 * column(here, here.simulate(range(4000)), "density_alternative")[:, 1:]
    stay = np.exp(-0.7 * here.times[1:])
    arrived = 80 * (1 - stay)  # Poisson, beside the binomial founders that remain
    mean, variance = 20 * stay + arrived, 20 * stay * (1 - stay) + arrived
    assert np.all(np.abs(counts.mean(axis=0) - mean) < 4 * np.sqrt(variance / 4000))
    assert np.all(np.abs(counts.var(axis=0, ddof=1) / variance - 1) < 4 * np.sqrt(2.1 / 4000))


@pytest.mark.parametrize("kind", ["holling", "full"])
@pytest.mark.parametrize("threshold", [0, 3])
def test_starving_predators_die_out_at_the_exact_time(kind, threshold):
    predator = {"initial": 8, "search_rate": 0}
    here = point(kind, predator, start="initial", size=10, horizon=30, threshold=threshold)
    times = here.simulate(range(500)).extinct[:, -1]

    def chance_by(time):
        return stats.binom.cdf(threshold, 8, np.exp(-0.75 * time))

    assert stats.kstest(times, chance_by).pvalue > 1e-4


@pytest.mark.parametrize("kind", ["holling", "informed"])
def test_a_toxic_meal_kills_with_chance_value_over_pace(kind):
    """The mimic is always attacked at k = 0, so predators die at s N |v| per unit of time."""
    prey = {
        "mimic": {"k": 0, "value": -2, "handling": 0, "recruitment": "chemostat", "supply": 1},
        "model": {"initial": 0},
        "alternative": False,
    }
    keys = {"start": "initial", "size": 2000, "horizon": 0.5, "record_every": 0.5}
    here = point(kind, {"initial": 0.002, "mortality": 0, "pace": 4}, prey=prey, **keys)
    survived = np.isnan(here.simulate(range(1500)).extinct[:, -1])
    assert abs(survived.mean() - np.exp(-1)) < 4 * np.sqrt(np.exp(-1) * (1 - np.exp(-1)) / 1500)


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_does_not_depend_on_its_neighbours_or_its_recording(kind):
    coarse = point(kind, size=20, horizon=6, record_every=2).simulate(range(3))
    fine = point(kind, size=20, horizon=8, record_every=0.5).simulate([2])
    np.testing.assert_array_equal(coarse.records[2, :, :4], fine.records[0, :13:4, :4])
    assert len({run[-1, :4].tobytes() for run in coarse.records}) == 3


def test_the_size_of_the_box_does_not_change_the_process(monkeypatch):
    """With no width, every rate is recomputed after every event: Gillespie's direct method."""
    here = point("holling", k=0.15, recognition="abundance", size=6, horizon=3, start="initial")
    boxed = here.simulate(range(600)).records[:, -1, :4]
    monkeypatch.setattr(assembly, "_SPECIES_WIDTH", 0.0)
    direct = here.simulate(range(600, 1200)).records[:, -1, :4]
    assert np.all(stats.ttest_ind(boxed, direct).pvalue > 1e-4)


def test_crowds_of_predators_are_picked_fairly():
    """Each of 40,000 predators is as likely to die as any other."""
    predator = {"initial": 40, "search_rate": 0, "pace": 0.1}
    keys = {"start": "initial", "size": 100, "horizon": 1, "individuals": True}
    found = point("informed", predator, **keys).simulate([0]).individuals
    serials = found["predator"][found["time"] == 1]
    assert stats.binomtest(len(serials), 40_000, np.exp(-0.75)).pvalue > 1e-4
    assert stats.kstest(serials / 40_000, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("kind", ["holling", "full"])
def test_a_rate_that_overflows_acts_at_once(kind):
    prey = {"mimic": {"capacity": 1e-320}, "model": {"handling": 1e-320}}
    here = point(kind, prey=prey, start="initial", size=10, horizon=1)
    batch = here.simulate(range(3))
    assert np.all(batch.extinct[:, 0] < 1e-100) and np.all(batch.records[:, -1, 1] > 0)


@given(st.integers(0, 10**6), st.sampled_from(KINDS))
def test_any_community_gives_whole_counts_and_meaningful_records(seed, kind):
    drawn = random_community(np.random.default_rng(seed), start="initial")
    predator = drawn.predator.model_copy(update={"kind": kind, "initial": 5.0})
    parameters = drawn.model_copy(update={"predator": predator})
    batch = engine.simulate(parameters, Job(6.0, np.arange(4.0), 0, streams(str(seed), [0])))
    species, records = len(parameters.species), batch.records[0]
    counts = records[:, :species] * parameters.scale(6)
    np.testing.assert_allclose(counts, np.abs(np.round(counts)), atol=1e-9)
    for index, name in enumerate(parameters.species):
        gone = counts[-1, index] == 0 and name not in parameters.immigrants
        assert np.isnan(batch.extinct[0, index]) != gone
    for name, values in zip(parameters.observables, records[:, species:].T, strict=True):
        np.testing.assert_array_equal(np.isnan(values), counts[:, -1] == 0)
        assert name.startswith("belief") or not np.any((values < 0) | (values > 1 + 1e-12))


@kernel
def _draw(stream, bits, waits):
    for i in range(len(bits)):
        bits[i] = random_bits(stream)
    for i in range(len(waits)):
        waits[i] = exponential(stream)


def test_the_inlined_generator_is_numpys_and_its_waits_are_exponential():
    stream, bits, waits = streams("test", [0])[0], np.zeros(100, np.uint64), np.zeros(1_000_000)
    expected = generator(stream).bit_generator.random_raw(100)
    _draw(stream, bits, waits)
    np.testing.assert_array_equal(bits, expected)
    assert stats.kstest(waits, "expon").pvalue > 1e-4
    assert stats.binomtest(int((waits > 8).sum()), len(waits), np.exp(-8)).pvalue > 1e-4
