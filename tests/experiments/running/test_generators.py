"""A user's predator may draw from any random generator."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from mimicry_abm import Rule, Study, run
from mimicry_abm.experiments.running import chunks, own_code, own_predator
from mimicry_abm.experiments.running.tasks import Task
from mimicry_abm.experiments.running.workers import call_pickled

SOURCE = """
import random
from random import gauss, uniform
import numpy as np
from numpy.random import standard_normal
from scipy.stats import gamma, norm
from mimicry_abm import Predator

modern, legacy, plain = np.random.default_rng(), np.random.RandomState(1), random.Random(1)
frozen, with_its_own = gamma(2), gamma(2)
with_its_own.random_state = np.random.default_rng(1)

class Varied(Predator):
    def describe(self):
        draws = [
            self.rng.random(), self.random.random(), random.random(), gauss(0, 1), uniform(0, 1),
            np.random.random(), standard_normal(), norm.rvs(), frozen.rvs(), with_its_own.rvs(),
            modern.random(), legacy.normal(), plain.random(),
        ]
        return {f"draw_{i}": float(draw) for i, draw in enumerate(draws)}
"""
STUDY = Study(size=3, horizon=1, replicates=4, individuals=True, start="initial")
STUDY = STUDY.set({"predator.initial": 2})

pytestmark = pytest.mark.filterwarnings("ignore:Very few individuals")


def script():
    names = {"__name__": "script"}
    exec(SOURCE, names)
    return names


def draws_here(predator_class, study=STUDY):
    results = run(study, predator_class=predator_class, workers=1, report=False)
    return results.individuals.filter(like="draw_").to_numpy()


def test_no_number_is_drawn_twice_and_the_study_s_seed_decides_them_all():
    first = draws_here(script()["Varied"])
    other_seed = draws_here(script()["Varied"], STUDY.set(seed=77))
    assert first.shape[1] == 13
    assert len(np.union1d(first, other_seed)) == first.size + other_seed.size
    np.testing.assert_array_equal(draws_here(script()["Varied"]), first)


def test_the_threads_of_a_worker_draw_the_same_numbers_as_this_process():
    varied = script()["Varied"]
    (point,) = own_predator.with_predator(STUDY, varied).points

    def perform(task, stop):
        return chunks.perform(task, stop, record_failures=False)

    def on_worker(replicate):
        task = own_code.dumps((perform, Task([(point, np.array([replicate]))])))
        chunk = call_pickled(task, np.zeros(1, np.uint8))
        return chunks.read_parquet(chunk.files["individuals"]).to_pandas()

    with ThreadPoolExecutor(4) as threads:
        sent = pd.concat(threads.map(on_worker, range(4)))
    np.testing.assert_array_equal(sent.filter(like="draw_"), draws_here(varied))


def test_the_user_s_generators_are_left_as_they_were_even_if_a_run_fails():
    names = script()

    class Failing(names["Varied"]):
        def describe(self):
            raise ValueError(super().describe())

    def states():
        own = [names[name] for name in ("modern", "legacy", "plain")]
        return pickle.dumps([random.getstate(), np.random.get_state(), own])

    before = states()
    draws_here(names["Varied"])
    with pytest.warns(UserWarning, match="failed"):
        run(STUDY, predator_class=Failing, workers=1, report=False)
    assert states() == before


def test_drawing_a_number_does_not_make_it_another_class():
    names = script()
    before = own_code.describe(names["Varied"])
    for generator in (random, np.random, names["modern"], names["legacy"], names["plain"]):
        generator.random()
    assert own_code.describe(names["Varied"]) == before
    assert own_code.UNVERIFIABLE not in before


def test_a_rule_on_mesa_draws_the_same_numbers_in_a_run_whatever_runs_beside_it():
    class Moody(Rule):
        def chance(self, prey):
            return random.random()

        def learn(self, prey, attacked, killed):
            pass

    (point,) = own_predator.with_predator(STUDY.set(engine="mesa"), Moody).points

    def events(*replicates):
        task = Task([(point, np.array(replicates))])
        return chunks.perform(task, np.zeros(1, np.uint8), False).runs["events"].to_pylist()

    assert events(0, 1, 2)[1:] == events(1, 2)
