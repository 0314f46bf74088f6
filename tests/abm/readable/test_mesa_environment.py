"""Events, seasons, random years and immigration in the Mesa model."""

import copy
import math
import pickle

import numpy as np
import pytest
from agreement import by_taste, every_feature, job, with_changes

from mimicry_abm import InputError, MimicryModel
from mimicry_abm.abm.readable.engine import simulate
from mimicry_abm.meanfield.rates.timeline import Weather, stages

#: Nothing happens but the changes that a test asks for.
STILL = {
    "start": "initial",
    "search_rate": 0,
    "mortality": 0,
    "predator.initial": 10,
    "prey.mimic.growth": 0,
    "prey.model.growth": 0,
    "prey.alternative.flux": 0,
}


def still(**keys):
    return MimicryModel(**{**STILL, "size": 10, "seed": 1, **keys})


def test_a_species_is_lost_after_each_whole_event_and_can_return():
    both = ("model", "predator")
    remove, add = dict.fromkeys(both, 0), dict.fromkeys(both, 0.01)
    model = still(
        event={
            "a": {"at": 0, "survive": remove, "add": {"model": 0.25, "predator": 2.5}},
            "b": {"at": [2, 4], "survive": remove},
            "c": {"at": [2, 5.5, 7], "add": add},
        }
    )
    assert model.observe()["density_model"] == 0.3 and len(model.agents) == 3
    model.advance_to(2)
    assert model.extinct == dict.fromkeys(both, 2) and model.prey["model"].count == 1
    model.advance_to(10)
    assert [model.time_lost(name) for name in (*both, "mimic")] == [1.5, 1.5, 0]


def test_a_species_is_absent_until_it_exceeds_the_threshold():
    events = {"add": {"at": [1, 3, 4], "add": {"mimic": 0.2}}}
    events["cull"] = {"at": [2, 5], "survive": {"mimic": 0, "alternative": 0}}
    model = still(event=events, threshold=2, **{"prey.mimic.initial": 0})
    model.advance_to(6)
    assert model.extinct == {"mimic": 5} and model.time_lost("mimic") == 1


def test_traits_follow_the_timeline_of_the_seed_with_no_horizon():
    years = {"keys": ["prey.model.capacity", "predator.search_rate"], "every": 0.1, "cv": 0.3}
    keys = {"variation": {"years": years}, "event": {"e": {"at": 9, "set": {"k": 0.9}}}}
    model = still(seed=7, size=1, search_rate=1e-9, record_every=0.1, **keys)
    seen = []
    for _ in range(150):
        seen.append(model.prey["model"].traits.capacity / 10)
        assert next(iter(model.agents)).traits.search_rate / 1e-9 == pytest.approx(seen[-1])
        assert model.prey["mimic"].traits.k == (0.9 if model.now >= 9 else 0.5)
        model.step()
    timeline = stages(model.parameters, 14.9, Weather(7, 0))
    assert seen == pytest.approx(np.concatenate([s.factors[years["keys"][0]] for s in timeline]))
    unseeded = {still(seed=None, **keys).prey["model"].traits.capacity for _ in "ab"}
    assert len(unseeded) == 2


def test_a_held_image_follows_a_change_in_the_sign_of_value():
    event = {"e": {"at": 1, "set": {"prey.mimic.value": -1}}}
    model = still(size=1000, event=event, forget_attraction=0, forget_aversion=2)
    model.agents.do("form_image", model.prey["mimic"])
    model.advance_to(1.5)
    chance = math.exp(-1)
    error = math.sqrt(chance * (1 - chance) / 1000)
    assert model.observe()["image_mimic"] == pytest.approx(chance, abs=4 * error)


def test_immigrants_arrive_at_their_rates_and_are_naive():
    model = still(rule="pavlovian", immigration=100, **{"prey.model.immigration": 10})
    model.advance_to(10)
    arrived = model.agents.select(lambda predator: predator.born > 0)
    for count in (len(arrived), model.prey["model"].count - 100):
        assert count == pytest.approx(1000, abs=4 * math.sqrt(1000))
    assert set(arrived.map("attack_probability", model.prey["model"])) == {0.5}


@pytest.mark.parametrize("rule", ["signal", "pavlovian"])
def test_copies_follow_the_same_path_through_every_change(rule):
    model = MimicryModel(with_changes(by_taste(rule)), size=3, seed=1)
    model.advance_to(0.4)
    twins = [copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    for one in (model, *twins):
        one.advance_to(4)
    for twin in twins:
        np.testing.assert_equal((twin.events, twin.observe()), (model.events, model.observe()))


def test_a_replicate_takes_its_weather_from_its_number():
    parameters, three = with_changes(every_feature("holling"), "years"), job(3, 1, 3, [0, 1])
    last = type(three)(3, three.times, 0, three.streams[2:], seed=1, replicates=[2])
    together = simulate(parameters, three).records
    np.testing.assert_array_equal(together[2], simulate(parameters, last).records[0])


def test_millions_of_changes_in_a_step_are_refused():
    flicker = {"keys": ["predator.mortality"], "every": 1e-9, "cv": 1}
    with pytest.raises(InputError, match=r"variation\.flicker"):
        still(variation={"flicker": flicker}).step()


def test_counts_are_first_judged_after_all_the_events_at_time_0():
    events = {"a": {"at": 0, "survive": {"model": 1}}, "b": {"at": 0, "add": {"mimic": 5}}}
    model = still(event=events, threshold=9, **{"prey.mimic.initial": 0.5})
    assert model.extinct == {}
    assert still(threshold=9, **{"prey.mimic.initial": 0.5}).extinct == {"mimic": 0}


def test_a_model_goes_on_after_a_step_that_was_interrupted():
    class Interrupted(MimicryModel):
        def step(self):
            if self.steps == 2:
                raise KeyboardInterrupt
            super().step()

    model = Interrupted(**STILL, size=1)
    model.step()
    with pytest.raises(KeyboardInterrupt):
        model.step()
    model.step()
    model.step()
    assert model.now == 3
