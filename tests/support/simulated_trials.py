"""Trials simulated in plain Python, apart from the code that fits them."""

import numpy as np
import pandas as pd

import mimicry_abm as mimicry

TRUTH = {"predator.learning_rate": 0.3, "prey.model.palatability": 0.2}
LIKENESS = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
NAMES = ("mimic", "model", "alternative")


def study_of(keys=TRUTH, **more):
    ranges = {key: {"from": 0, "to": 1} for key in keys}
    predator = {"rule": "pavlovian", "forgetting": 0}
    return mimicry.Study(k=0.5, predator=predator, ranges=ranges, **more)


def trials(
    predators, each, seed, together=1, rate=0.3, palatability=0.2, forgetting=0.0, naive=0.5
):
    """Pavlovian predators, shown `together` of the three prey at a time, and the log likelihood."""
    rng, rows, total = np.random.default_rng(seed), [], 0.0
    for predator in range(predators):
        attack = np.full(3, naive)
        for trial in range(each):
            shown = rng.permutation(3)[:together]
            if together == 1:
                victim = shown[0] if rng.random() < attack[shown[0]] else None
                total += np.log(1 - attack[shown[0]] if victim is None else attack[victim])
            else:
                victim = rng.choice(shown, p=attack[shown] / attack[shown].sum())
                total += np.log(attack[victim] / attack[shown].sum())
            rows += [(f"bird {predator}", trial + 1, NAMES[i], int(i == victim)) for i in shown]
            if victim is not None:
                attack += rate * LIKENESS[victim] * ((1, palatability, 1)[victim] - attack)
            attack = naive + (attack - naive) * np.exp(-forgetting)
    return pd.DataFrame(rows, columns=["predator", "trial", "prey", "attacked"]), total


class Here:
    """In place of a `Runner`, which would store each step."""

    def map(self, label, function, items):
        return [function(item, np.zeros(1, np.uint8)) for item in items]
