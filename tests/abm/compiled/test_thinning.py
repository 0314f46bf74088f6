"""The sampler keeps each channel's candidates at that channel's rate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mimicry_abm.abm.compiled import thinning
from mimicry_abm.abm.compiled.thinning import BLOCK, channel_at, draw_candidates, share_cells, thin
from mimicry_abm.abm.randomness import open_uniform, streams, vector_log, whole_below
from mimicry_abm.meanfield.jit.kernels import kernel


def sampler_of(counts, highs, channels):
    counters = np.zeros(len(counts), thinning.COUNTER)
    counters["count"], counters["high"] = counts, highs
    table = np.zeros(len(channels), thinning.CHANNEL)
    table["certain"] = 1
    table["rate"], table["first"], table["second"] = zip(*channels, strict=True)
    return thinning.make_sampler(counters, table, streams("thinning", [0])[0].copy())


@kernel
def _sample(sampler, times, channels, places):
    """The counts never change. A rejected candidate has the place -1."""
    cells, rate = share_cells(sampler)
    for i in range(len(times)):
        position = i % BLOCK
        if position == 0:
            draw_candidates(sampler, cells, rate, times[i - 1] if i else 0.0)
        place, verdict, _ = thin(sampler, position, channel_at(sampler, position))
        times[i], channels[i] = (
            sampler.queue[0].times[position],
            sampler.queue[0].channels[position],
        )
        places[i] = place if verdict == thinning.KEPT else -1


def sample(sampler, count):
    found = np.zeros(count), np.zeros(count, int), np.zeros(count, int)
    _sample(sampler, *found)
    return found


def test_kept_candidates_are_a_poisson_process_for_each_channel():
    """One channel is far below a cell, and one count is huge."""
    counts, highs = np.array([5, 3, 10**11, 1, 0]), [9, 4, 2 * 10**11, 1, 3]
    channels = [(1, 0, 1), (3e-4, 0, 3), (0, 0, 0), (2e-11, 1, 2), (1, 4, 0), (1e-22, 2, 2)]
    times, which, places = sample(sampler_of(counts, highs, channels), 3_000_000)
    for index, (rate, first, second) in enumerate(channels):
        own = (which == index) & (places >= 0)
        expected = rate * times[-1] * counts[first] * counts[second]
        assert abs(own.sum() - expected) <= 4 * np.sqrt(expected)
    own = (which == 0) & (places >= 0)
    assert 0.01 * own.sum() > 4 * np.sqrt(own.sum())  # so a rate 1% too high would fail
    assert stats.chisquare(np.bincount(places[own], minlength=5)).pvalue > 1e-4
    waits = np.diff(times[own]) * 15
    assert stats.kstest(waits, "expon").pvalue > 1e-4
    for other in (waits[:-1], places[own][2:]):
        assert stats.pearsonr(waits[1:], other).pvalue > 1e-4


@given(st.lists(st.sampled_from([0, 5e-324, 1e-30, 1, 7.3, thinning.FASTEST]), min_size=1))
def test_any_rates_fit_the_cells(rates):
    sampler = sampler_of([10**12], [2 * 10**12], [(rate, 0, 0) for rate in rates])
    room = np.full(len(sampler.cells) + 100, 9999, np.uint16)
    times, which, places = sample(sampler._replace(cells=room[:-100]), BLOCK)
    assert np.all(room[-100:] == 9999) and np.all(times > 0)
    assert np.all(np.array(rates)[which[(places >= 0) & np.isfinite(times)]] > 0)


@kernel
def _from_bits(bits, top):
    return open_uniform(bits), vector_log(open_uniform(bits)), whole_below(bits, top)


@given(st.integers(0, 2**64 - 1), st.integers(1, 2**62))
def test_bits_become_a_fraction_its_logarithm_and_a_whole_number(bits, top):
    fraction, logarithm, whole = _from_bits(np.uint64(bits), top)
    assert 0 < fraction < 1 and fraction == pytest.approx(bits / 2**64, abs=2**-52)
    assert logarithm == pytest.approx(np.log(fraction), rel=3e-15, abs=0)
    assert whole == bits * top >> 64
