"""The likelihood is the stated one, and a fit gives values, verdicts and a study to run."""

import pickle

import numpy as np
import pandas as pd
import pytest
from own_rules import Copy, Toxin
from simulated_trials import NAMES, TRUTH, Here, study_of, trials
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm.abm.compiled.trials import Experiment
from mimicry_abm.analysis.fitting.verdicts import verdict
from mimicry_abm.experiments.cli.main import make_app
from mimicry_abm.experiments.fitting.candidates import candidates, fitted_study
from mimicry_abm.experiments.fitting.no_learning import fit_no_learning
from mimicry_abm.experiments.fitting.steps import Fitting, estimate
from mimicry_abm.experiments.fitting.trial_table import read_trials


def replayed(study, table, **values):
    read = read_trials(table, list(NAMES))
    experiment = Experiment(candidates(study)[0].parameters, read.design)
    experiment.set(values)
    return experiment, experiment.replay(read.attacked)


@pytest.mark.parametrize("together", [1, 2, 3])
def test_the_likelihood_is_that_of_the_simulation(together):
    table, expected = trials(3, 20, 1, together, forgetting=0.1, naive=0.7)
    values = TRUTH | {"predator.forgetting": 0.1, "predator.naive_attack": 0.7, "prey.mimic.k": 0.5}
    _, outcome = replayed(study_of().set(k=0.9), table, **values)
    assert outcome.log_likelihoods.sum() == pytest.approx(expected)


def test_a_trials_value_replaces_only_the_default_palatability():
    rows = [(bird, n, prey, 1, -1) for bird, prey in enumerate(NAMES) for n in (1, 2)]
    table = pd.DataFrame(rows, columns=["predator", "trial", "prey", "attacked", "value"])
    _, outcome = replayed(study_of(), table, **{"prey.model.palatability": 0.9})
    assert outcome.expected[1::2] == pytest.approx([0.25, 0.7, 0.25])


def test_chances_of_zero_give_equal_odds_and_the_least_likelihood():
    rows = [(1, 1, "model", 1), (1, 1, "mimic", 0), (2, 1, "model", 1)]
    table = pd.DataFrame(rows, columns=["predator", "trial", "prey", "attacked"])
    _, outcome = replayed(study_of(), table, **{"predator.naive_attack": 0})
    assert outcome.log_likelihoods == pytest.approx(np.log([0.5, 1e-12]))


@pytest.mark.parametrize("together", [1, 3])
def test_simulated_attacks_have_their_chances(together):
    experiment, _ = replayed(study_of(), trials(20, 10, 1, together)[0], **TRUTH)
    runs = [experiment.simulate(np.random.default_rng(seed)) for seed in range(200)]
    attacked, expected = np.hstack([run[1:] for run in runs])
    for rows in (expected < 0.45, expected > 0.45):
        error = np.sqrt(np.sum((expected * (1 - expected))[rows]))
        assert abs(np.sum((attacked - expected)[rows])) < 4 * error < 0.1 * expected[rows].sum()


@pytest.mark.parametrize("together", [1, 3])
def test_no_learning_has_each_preys_share_of_attacks(together):
    table = trials(5, 30, 2, together)[0]
    share = table.groupby("prey")["attacked"].transform("mean")
    chance = np.where(table["attacked"], share, 1 - share if together == 1 else 1)
    each, parameters = fit_no_learning(read_trials(table, list(NAMES)))
    assert (each.sum(), parameters) == (pytest.approx(np.log(chance).sum()), 3 - (together > 1))


def test_the_command_fits_reports_and_writes_a_study_to_run(tmp_path):
    table, at_truth = trials(20, 30, 3)
    table.to_csv(file := tmp_path / "trials.csv", index=False)
    (study := tmp_path / "study.toml").write_text(study_of().to_toml())
    words = ["fit", study, file, "--out", out := tmp_path / "fit", "--resamples=50", "--workers=1"]
    done = CliRunner().invoke(make_app(), list(map(str, words)), catch_exceptions=False)
    estimates = pd.read_csv(out / "estimates.csv").set_index("key")
    for key, row in estimates.iterrows():
        assert abs(row["estimate"] - TRUTH[key]) < row["high"] - row["low"] < 0.3
    comparison = pd.read_csv(out / "comparison.csv")
    assert comparison["rule"].tolist() == ["pavlovian", "no learning"]
    assert 0 <= comparison["log_likelihood"][0] - at_truth < 8 and "Report:" in done.output
    fitted = mimicry.Study(out / "fitted.toml")
    assert not fitted.ranges
    for key in TRUTH:
        assert fitted.points[0].parameters.value_of(key) == pytest.approx(
            estimates["estimate"][key]
        )

    again = mimicry.fit(study, table[::-1], resamples=50, out=out, workers=1)  # from the folder
    again = pickle.loads(pickle.dumps(again))
    assert again.study.to_dict() == fitted.to_dict()
    assert again.tables["curves"]["shown"].sum() == len(table)
    assert again.tables["recovery"].groupby("key")["estimate"].std().between(0.005, 0.1).all()
    with pytest.raises(mimicry.InputError, match="digest of the trials"):
        mimicry.fit(study, table[1:], resamples=50, out=out, workers=1)


def test_a_key_that_the_data_cannot_fix_or_that_is_at_a_bound_is_noted():
    table = trials(15, 30, 4)[0].query("prey != 'alternative'")
    ranges = {"prey.alternative.palatability": {"from": 0, "to": 1}}
    study = study_of().set(ranges=ranges | {"predator.learning_rate": {"from": 0, "to": 0.03}})
    fitting = Fitting(candidates(study)[0], read_trials(table, list(NAMES)), 1)
    unseen, bounded = estimate(Here(), fitting, 20)[1].itertuples()
    assert (unseen.low, unseen.high) == (0, 1) and "not fixed" in unseen.note
    assert bounded.note == "at the upper bound"


def test_each_class_is_fitted_on_its_own_keys_and_gets_its_own_study():
    keys = ["predator.alpha", "predator.learning_rate", "prey.model.palatability", "k"]
    study = study_of(keys, predator_class={"ours": None, "copy": Copy, "toxin": Toxin})
    found = candidates(study.set({"predator.slope": 2}))
    labels = [[free.label for free in one.free] for one in found]
    assert labels == [keys[1:], keys[1:], [keys[0], "k"]]
    for one, key in zip(found, (keys[1], keys[1], keys[0]), strict=True):
        fitted = fitted_study(study.set({"predator.slope": 2}), one, {key: 0.125})
        predator = fitted.points[0].parameters.predator
        values = predator.own_rule.values if one.own_class else dict(predator)
        assert values[key.removeprefix("predator.")] == 0.125 and values.get("forgetting", 0) == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"predator.rule": "signal"}, "signals that it acts on are not observed"),
        ({"predator.rule": "densities"}, "cannot be fitted"),
        ({"predator.kind": "informed"}, "does not learn"),
        ({"ranges": {}}, "names no key"),
        ({"ranges.predator.mortality": {"from": 0, "to": 1}}, "no rule here uses it"),
        ({"sweep.size": [10, 20]}, "one point"),
        ({"predator_class": type("Mine", (mimicry.Predator,), {})}, "subclass of Rule"),
    ],
)
def test_what_cannot_be_fitted_is_refused(keys, message):
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.fit(study_of().set(**keys), trials(2, 2, 1)[0])


@pytest.mark.parametrize(
    ("gains", "clear"), [([5, 6, 4, 5, 7], True), ([30, 0, -1, -1, -1], False)]
)
def test_a_gain_that_rests_on_one_predator_is_not_clear(gains, clear):
    comparison = pd.DataFrame({"rule": ["mine", "no learning"], "parameters": 2, "aic": [0, 54]})
    each = {"mine": np.array(gains, float), "no learning": np.zeros(5)}
    found = verdict(comparison.assign(p_misfit=0.5), each)
    assert found.learning.clear == clear and not found.misfit
