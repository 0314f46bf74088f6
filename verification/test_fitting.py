"""On trials simulated with known values, a fit's intervals and verdicts keep their error rates."""

import numpy as np
import pandas as pd
import pytest
from own_rules import Toxin
from scipy import stats
from simulated_trials import NAMES, TRUTH, Here, study_of, trials

from mimicry_abm.analysis.fitting.verdicts import NO_LEARNING, verdict
from mimicry_abm.experiments.fitting.candidates import candidates
from mimicry_abm.experiments.fitting.likelihood import best
from mimicry_abm.experiments.fitting.no_learning import fit_no_learning
from mimicry_abm.experiments.fitting.steps import Fitting, estimate, p_of_misfit
from mimicry_abm.experiments.fitting.trial_table import read_trials

STOP = np.zeros(1, np.uint8)
(PAVLOVIAN,) = candidates(study_of())


def plausible(hits, tries, rate, alternative="two-sided"):
    return stats.binomtest(int(hits), tries, rate, alternative).pvalue > 0.005


def fitting_of(table, seed, candidate=PAVLOVIAN):
    return Fitting(candidate, read_trials(table, list(NAMES)), seed)


def maximum(fitting):
    return best([fitting.search(number, STOP) for number in range(4)])


@pytest.mark.parametrize(("predators", "each", "sets"), [(20, 10, 70), (30, 60, 50)])
def test_intervals_cover_the_truth(plot, predators, each, sets):
    tables = [
        estimate(Here(), fitting_of(trials(predators, each, seed)[0], seed), 100)[1]
        for seed in range(sets)
    ]
    rows = pd.concat(tables)
    covered = rows["key"].map(TRUTH).between(rows["low"], rows["high"])
    for axes, (key, own) in zip(plot(1, 2).flat, rows.groupby("key"), strict=True):
        axes.vlines(range(sets), own["low"], own["high"])
        axes.axhline(TRUTH[key], color="black")
        axes.set(xlabel="data set", ylabel=key)
    print(covered.groupby(rows["key"]).mean())
    assert plausible(covered.sum(), len(covered), 0.95)
    for _, own in rows.groupby("key"):  # nor do they cover by being wide
        assert 0.7 < (own["high"] - own["low"]).mean() / (3.92 * own["estimate"].std()) < 1.5


def judged(fittings):
    """The verdict, but for misfit, and the model with the lowest AIC."""
    each, counts = {}, {}
    for fitting in fittings:
        name, position = fitting.candidate.name, maximum(fitting).position
        outcome = fitting._likelihood(STOP).at(position).replay(fitting.trials.attacked)
        each[name], counts[name] = outcome.log_likelihoods, len(position)
    each[NO_LEARNING], counts[NO_LEARNING] = fit_no_learning(fittings[0].trials)
    rows = [(name, counts[name], 2 * counts[name] - 2 * each[name].sum(), 1) for name in each]
    table = pd.DataFrame(rows, columns=["rule", "parameters", "aic", "p_misfit"]).sort_values("aic")
    return verdict(table, each), table["rule"].iloc[0]


@pytest.mark.parametrize("true", ["pavlovian", "toxin"])
def test_aic_picks_the_true_rule(true):
    keys = [*TRUTH, "predator.alpha", "predator.clearance"]
    both = candidates(study_of(keys, predator_class={"pavlovian": None, "toxin": Toxin}))
    picked = []
    for seed in range(20):
        table = trials(30, 60, seed)[0]
        if true == "toxin":
            experiment = fitting_of(table, seed, both[1])._likelihood(STOP).at(np.array([0.3, 0.2]))
            in_order = table.sort_values(["predator", "trial"])
            table = in_order.assign(
                attacked=experiment.simulate(np.random.default_rng(seed)).attacked
            )
        found, lowest = judged([fitting_of(table, seed, candidate) for candidate in both])
        picked.append(lowest == true and found.learning.clear)
        assert found.rule == true or not found.rival.clear
    assert sum(picked) >= 19


@pytest.mark.parametrize(("predators", "each"), [(5, 40), (20, 10)])
def test_learning_is_seldom_claimed_of_predators_that_do_not_learn(predators, each):
    tables = (trials(predators, each, seed, rate=0)[0] for seed in range(150))
    claims = [judged([fitting_of(table, 1)])[0].learning.clear for table in tables]
    assert plausible(sum(claims), len(claims), 0.0125, "greater")


def test_misfit_is_found_in_a_wrong_rule_and_seldom_in_the_true_one(plot):
    def p_value(seed, **truth):
        fitting = fitting_of(trials(20, 20, seed, **truth)[0], seed)
        position = maximum(fitting).position
        refits = [fitting.recover(position, number, STOP) for number in range(39)]
        return p_of_misfit(fitting.describe(position, STOP)[1], [one for _, one in refits])

    right = np.array([p_value(seed) for seed in range(40)])
    wrong = np.array([p_value(seed, naive=0.9) for seed in range(8)])
    plot()[0, 0].ecdf(right)
    assert plausible((right <= 0.025).sum(), len(right), 0.025, "greater")
    assert abs(right.mean() - 0.5125) < 3.5 * np.sqrt(1 / 12 / len(right))
    assert (wrong <= 0.025).mean() > 0.5
