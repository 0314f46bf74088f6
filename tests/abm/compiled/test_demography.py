"""The compiled engine carries out whatever the table of events states."""

import numpy as np
import pytest
from agreement import job
from communities import community
from scipy import linalg, stats

from mimicry_abm.abm.compiled import channels
from mimicry_abm.abm.compiled.engine import simulate
from mimicry_abm.meanfield.rates.events import Event

SIZE, RUNS, PREDATOR = 10, 3000, 6
KINDS = pytest.mark.parametrize("kind", ["holling", "informed"])


@pytest.fixture
def final_counts(monkeypatch):
    """Runs a table of events alone for one unit of time, from 20 of each of seven species."""

    def run(kind, events):
        monkeypatch.setattr(channels, "demographic_events", lambda _: events)
        prey = {name: {"role": "alternative"} for name in "abc"}
        prey = {name: {**prey.get(name, {}), "initial": 2} for name in [*prey, *community().prey]}
        predator = {"kind": kind, "search_rate": 0, "initial": 20}
        parameters = community(prey=prey, predator=predator, start="initial")
        records = simulate(parameters, job(RUNS, 1, SIZE, [0, 1])).records
        return np.rint(records[:, -1, :7] * parameters.scale(SIZE))

    return run


@KINDS
def test_any_change_of_counts_has_its_exact_mean(final_counts, kind):
    """These rates are linear, so the means follow a matrix exponential."""
    events = [
        Event("birth into another class", {1: +1}, 0.5, (0,)),
        Event("growth into another class", {1: -1, 2: +1}, 0.8, (1,)),
        Event("three changes", {2: -1, 3: +2, 4: +3}, 0.4, (2,)),
        Event("a litter", {5: +4}, 0.2, (5,)),
        Event("brought by predators", {0: +1}, 0.1, (PREDATOR,)),
        Event("predators' twins", {PREDATOR: +2}, 0.3, (PREDATOR,)),
        Event("predators' death", {PREDATOR: -1}, 0.9, (PREDATOR,)),
    ]
    flows, scale = np.zeros((7, 7)), np.array([SIZE] * 6 + [1])
    for event in events:
        for species, change in event.changes.items():
            flows[species, event.factors[0]] += change * event.rate
    expected = linalg.expm(flows) @ (20 / scale) * scale
    counts = final_counts(kind, events)
    error = stats.sem(counts)
    assert np.all(np.abs(counts.mean(axis=0) - expected) < 4 * error)
    assert np.all(4 * error < 0.05 * expected)  # so a mean that is off by a tenth would fail


@KINDS
def test_no_event_takes_a_count_below_zero(final_counts, kind):
    events = [Event("three die", {0: -3}, 50, (0,)), Event("a harvest", {1: -1}, 50)]
    assert np.all(final_counts(kind, events)[:, :3] == [2, 0, 20])


@KINDS
def test_crowding_by_many_rivals_kills_at_the_sum_of_their_effects(final_counts, kind):
    """The rivals' counts never change, so each victim survives with a known chance."""
    effects = {0: [0.02, 0.1, 0.2, 0.08], 1: [0.3, 0.1, 0.05, 0.2]}
    events = [
        Event("death by crowding", {victim: -1}, effect, (rival, victim))
        for victim in effects
        for rival, effect in enumerate(effects[victim], 2)
    ]
    counts = final_counts(kind, events)
    for victim, own in effects.items():
        survivors, survival = int(counts[:, victim].sum()), np.exp(-2 * sum(own))
        assert stats.binomtest(survivors, 20 * RUNS, survival).pvalue > 1e-4
        assert stats.binomtest(survivors, 20 * RUNS, survival**1.06).pvalue < 1e-4


def test_a_change_that_individual_predators_cannot_make_is_refused(final_counts):
    with pytest.raises(ValueError, match="remove one that is among its factors"):
        final_counts("informed", [Event("a cull", {PREDATOR: -2}, 1.0)])
