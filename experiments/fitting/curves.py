"""Attacks against trial, as observed and as simulated from a fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.abm.compiled.trials import Experiment, Whole
from mimicry_abm.experiments.fitting.trial_table import Trials
from mimicry_abm.meanfield.system import Floats

SIMULATIONS = 200
_MOST_BLOCKS = 12


class Cells(NamedTuple):
    """The rows of the trials, grouped by prey and by trial or block of trials."""

    of_row: Whole
    table: pd.DataFrame  # prey, perhaps profitable, trial, shown and observed


def _cells(trials: Trials, numbers: Whole, prey_values: Floats) -> Cells:
    design = trials.design
    profitable = np.where(np.isnan(design.value), prey_values[design.prey], design.value) > 0
    rows = pd.DataFrame({"prey": design.prey, "profitable": profitable, "trial": numbers})
    if (rows.groupby("prey")["profitable"].nunique() == 1).all():
        del rows["profitable"]
    groups = rows.assign(attacked=trials.attacked).groupby(list(rows.columns))
    table = groups["attacked"].agg(shown="size", observed="mean").reset_index()
    table["prey"] = np.array(trials.prey_names, object)[table["prey"]]
    return Cells(groups.ngroup().to_numpy(), table)


def by_trial(trials: Trials, prey_values: Floats) -> Cells:
    return _cells(trials, trials.trial_numbers, prey_values)


def by_block(trials: Trials, prey_values: Floats) -> Cells:
    """Each block is named by its `first` and `last` trials, and `trial` is its middle."""
    numbers = trials.trial_numbers
    length = -(-numbers.max() // _MOST_BLOCKS)
    of_row, table = _cells(trials, (numbers - 1) // length * length + 1, prey_values)
    first, last = table["trial"], np.minimum(table["trial"] + length - 1, numbers.max())
    return Cells(of_row, table.assign(trial=(first + last) / 2, first=first, last=last))


def simulated(
    experiment: Experiment, groupings: list[Cells], rng: np.random.Generator
) -> list[Floats]:
    """For each grouping, [mean, low or high, cell]: the share attacked in simulated experiments."""
    attacks = [np.zeros((SIMULATIONS, len(cells.table)), np.int32) for cells in groupings]
    for number in range(SIMULATIONS):
        attacked = experiment.simulate(rng).attacked
        for counts, cells in zip(attacks, groupings, strict=True):
            counts[number] = np.bincount(cells.of_row[attacked], minlength=len(cells.table))
    return [
        np.vstack([counts.mean(axis=0), np.quantile(counts, [0.025, 0.975], axis=0)])
        / cells.table["shown"].to_numpy()
        for counts, cells in zip(attacks, groupings, strict=True)
    ]
