"""A user's copy of `pavlovian`: the cost of its events and of editing it, and a large fit."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from engine import Row, event_costs

import mimicry_abm as mimicry
from mimicry_abm.abm.readable.rules.pavlovian import Pavlovian

# In a new process with an empty cache: the engine's first run, and then a rule's two versions.
_COMPILING = """
import time, mimicry_abm as mimicry
from mimicry_abm.abm.readable.rules.pavlovian import Pavlovian

class Edited(Pavlovian):
    def chance(self, prey):
        return 0.99 * self.attack[prey.index]

for rule in (None, Pavlovian, Edited):
    keys = {"size": 5, "horizon": 1, "start": "initial", "predator": {"rule": "pavlovian"}}
    point = mimicry.Study(predator_class=rule, **keys).points[0]
    start = time.process_time()
    point.simulate([0])
    print(time.process_time() - start)
"""


def _events() -> Iterator[Row]:
    for system in ("sun-ke", "sun-ke-ring"):
        study = mimicry.Study(system, size=1000, horizon=20, predator={"rule": "pavlovian"})
        points = study.set(predator_class={"built-in": None, "copy": Pavlovian}).points
        for point in points:
            point.simulate([0])
        built_in, copy = event_costs(points)
        yield (
            f"{system}: an event with a user's pavlovian, over the built-in",
            copy / built_in,
            "<= 2",
        )


def _editing() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, "-c", _COMPILING], env=environment)
    engine, _, edited = map(float, printed.split())
    yield "seconds to compile an edited rule", edited, ""
    yield "that, over the engine's first compiling", edited / engine, "<= 0.5"


def _simulated_trials(predators: int, each: int) -> pd.DataFrame:
    """Models and alternative prey, shown one at a time to Pavlovian predators."""
    rng, everyone = np.random.default_rng(1), np.arange(predators)
    chances, tables = np.full((predators, 2), 0.5), []
    for trial in range(each):
        prey = rng.integers(2, size=predators)
        attacked = rng.random(predators) < chances[everyone, prey]
        chances[everyone, prey] += (
            0.3 * attacked * (np.where(prey, 1, 0.2) - chances[everyone, prey])
        )
        chances += 0.02 * (0.5 - chances)
        names = np.where(prey, "alternative", "model")
        row = {"predator": everyone, "trial": trial, "prey": names, "attacked": attacked}
        tables.append(pd.DataFrame(row))
    return pd.concat(tables)


def _fitting() -> Iterator[Row]:
    keys = ("predator.learning_rate", "predator.forgetting", "prey.model.palatability")
    ranges = {key: {"from": 0, "to": 1} for key in keys}
    study = mimicry.Study(predator={"rule": "pavlovian"}, ranges=ranges)
    trials, start = _simulated_trials(1000, 100), time.process_time()
    mimicry.fit(study, trials, workers=1, progress=False)
    yield (
        "seconds on one core to fit 3 keys to 100,000 trials",
        time.process_time() - start,
        "about 60",
    )


def rows() -> Iterator[Row]:
    yield from _events()
    yield from _editing()
    yield from _fitting()
