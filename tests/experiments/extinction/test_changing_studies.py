"""Studies and questions under events, seasons, random years and immigration."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.statistics.environmental import variance_share
from mimicry_abm.experiments.extinction.importance import TroughForecast
from mimicry_abm.experiments.extinction.splitting import culls_in_steps
from mimicry_abm.experiments.ode_limit.runs import limit_path
from mimicry_abm.experiments.running.runner import Runner
from mimicry_abm.experiments.sensitivity.outputs import outputs, run_point
from mimicry_abm.meanfield.rates.timeline import Weather

BASE = mimicry.Study(size=100, horizon=4, replicates=12, predator={"kind": "holling"})
YEARS = BASE.set(variation={"years": {"keys": ["prey.model.capacity"], "cv": 0.5}})
SEASONS = BASE.set(variation={"wet": {"keys": ["prey.model.capacity"], "factors": [1.5, 0.5]}})
pytestmark = pytest.mark.filterwarnings("ignore:Very few")


def run(study, out=None):
    return mimicry.run(study, out, workers=1, report=False)


def summary(study):
    return run(study).summary.set_index("species")


def test_each_run_has_the_ode_in_its_own_environment(tmp_path):
    study = YEARS.set(sweep={"variation.years.cv": [0, 0.5]})
    run(study.set(replicates=5), tmp_path)
    results = run(study, tmp_path)
    pd.testing.assert_frame_equal(results.summary, run(study).summary)
    paths, point = results.trajectories, study.points[1]
    own = paths.query("source == 'ode-environment' and replicate == 7")["density_model"]
    np.testing.assert_array_equal(
        own, point.parameters.solve(point.times, None, Weather(1, 7))[:, 1]
    )
    assert paths["source"].value_counts().tolist() == [120, 60, 10]
    assert len(results._tables.trajectories(1, 12)) == 13 * 5
    calm, varied = (row for _, row in results.summary.query("species == 'model'").iterrows())
    assert np.isnan(calm["environmental_share"]) and varied["environmental_share_low"] > 0.8
    assert calm["ode_mean"] == pytest.approx(varied["ode_mean"], rel=1e-6)
    lowest = paths.query("source == 'abm'").groupby(["variation.years.cv", "replicate"]).min()
    assert varied["expected_minimum"] == pytest.approx(lowest.loc[0.5, "density_model"].mean())


def test_a_fatal_catastrophe_is_wholly_environmental_risk():
    fire = {"fire": {"rate": 0.2, "survive": {"model": 0}}}
    results = run(BASE.set(event=fire, replicates=100, horizon=2))
    model = results.summary.set_index("species").loc["model"]
    assert stats.binomtest(round(100 * model["p_extinct"]), 100, 1 - np.exp(-0.4)).pvalue > 1e-3
    assert (model["p_environmental"], model["p_demographic"]) == (model["p_extinct"], 0)
    parts = next(one.facts for one in results.findings if one.kind == "environment")
    assert (parts["shared"], parts["own"]) == (round(100 * model["p_extinct"]), 0)


def test_the_interval_of_the_share_of_variance_covers_the_truth():
    ode, own = np.random.default_rng(1).normal(size=(2, 1000, 40))
    found = [variance_share(2 * one + other, 2 * one) for one, other in zip(ode, own, strict=True)]
    covered = np.mean([low < 0.8 < high for _, low, high in found])
    assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 1000)


@pytest.mark.parametrize("at", [0, 3])
def test_a_removal_is_no_loss_of_any_species(at):
    study = BASE.set(k=0, size=1000, event={"cull": {"at": at, "survive": {"model": 0}}})
    results = run(study.set({"prey.mimic.initial": 0}))
    model = results.summary.set_index("species").loc["model"]
    assert model[["p_extinct", "survivors", "lost_first"]].tolist() == [1, 12, 0]
    assert (model["note"], model["share_lost"]) == ("removed by an event", 1 - at / 4)
    assert "Removed on purpose" in results.findings[-1]
    if at:
        risks = mimicry.survival(results).table.set_index("loss_of")["risk"]
        assert (risks["any species"], risks["model"]) == (0, 1)
        assert mimicry.run_until(results.study, max_replicates=8).table.at[0, "estimate"] == 0


def test_a_release_does_not_hide_a_loss_before_the_start():
    release = {"release": {"rate": 1e-6, "add": {"mimic": 1}}}
    study = BASE.set({"prey.mimic.growth": 0.01}, k=0, event=release)
    assert summary(study).at["mimic", "lost_before_start"] == "mimic"
    assert np.isnan(mimicry.safe_size(study, workers=1).table.at[0, "safe_size"])


def test_a_species_that_arrives_later_has_a_risk():
    empty = BASE.set({"prey.mimic.initial": 0, "start": "initial", "prey.mimic.turnover": 4})
    late = summary(empty.set(event={"release": {"at": 1, "add": {"mimic": 0.01}}})).loc["mimic"]
    assert "arrives later" in late["note"] and "absent" not in late["note"]
    assert 0 < late["p_extinct"] <= 1 and 0 < late["share_lost"] < 0.75
    assert "immigrant" not in summary(empty.set({"prey.mimic.immigration": 1})).at["mimic", "note"]
    with pytest.warns(UserWarning, match="after horizon"):
        never = summary(empty.set(event={"release": {"at": 9, "add": {"mimic": 1}}}))
    assert never.at["mimic", "note"] == "absent"


def test_format_1_has_a_minimum_only_where_it_can_be_known(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "data" / "format-1", tmp_path / "old")
    results = mimicry.load(folder)
    paths = results.trajectories.query("source == 'abm'").groupby(["k", "replicate"])
    expected = paths["density_model"].min().groupby("k").mean()
    models = results.summary.query("species == 'model'")
    assert models["expected_minimum"].tolist() == pytest.approx(expected.tolist())
    shutil.rmtree(folder / "trajectories")
    models = mimicry.load(folder).summary.query("species == 'model'")
    assert models["expected_minimum"].isna().all()
    assert models["note"].str.contains("minimum not stored").all()


def test_a_search_uses_each_environment_once(monkeypatch):
    asked, replicates = [], Runner.replicates

    def noted(self, requests, *more):
        asked.extend((point.settings.size, i) for point, indices in requests for i in indices)
        return replicates(self, requests, *more)

    monkeypatch.setattr(Runner, "replicates", noted)
    mimicry.safe_size(YEARS, largest=30, max_replicates=60, workers=1)
    sizes, numbers = zip(*asked, strict=True)
    assert len(set(sizes)) > 1 and len(set(numbers)) == len(numbers)


def test_a_map_never_calls_a_changing_ode_stable():
    answer = mimicry.risk_map(YEARS.set(sweep={"k": [0.4, 0.5], "size": [5]}), workers=1)
    assert set(answer.table["theory"]) == {"changing environment"}
    assert not answer.table["stable_yet_lost"].any() and answer.tables["boundaries"].empty


@pytest.mark.parametrize(
    ("question", "study", "message"),
    [
        ("stability", SEASONS, "assumes constant parameters, and variation.wet"),
        ("linear_noise", SEASONS, "assumes constant parameters"),
        ("convergence", YEARS, "each run has its own"),
        ("large_size_limit", YEARS, "each run has its own"),
        ("rare_extinction", YEARS, "cannot follow a random environment"),
    ],
)
def test_questions_refuse_what_they_cannot_follow(question, study, message):
    with pytest.raises(mimicry.InputError, match=message):
        getattr(mimicry, question)(study)


def test_the_limit_and_the_forecast_follow_changes():
    point = SEASONS.set(event={"cull": {"at": 1, "survive": {"model": 0.1}}}).points[0]
    path = limit_path(point, np.zeros(1, np.uint8))
    np.testing.assert_allclose(path, point.parameters.solve(point.times)[:, :4])
    counts = path[:1] * point.parameters.scale(100)
    none = np.zeros((1, 4))
    trough = TroughForecast(point.parameters, 100, [[1]], 1).margins(
        counts, none, 0, none, none[:, :0]
    )
    assert trough[0, 0] == pytest.approx(100 * path[1, 1], rel=0.05)


def test_a_cull_in_steps_is_the_same_cull():
    events = {
        "a": {"at": [0.5, 3.5, 9], "survive": {"mimic": 0.3, "model": 0.5}, "set": {"k": 0.6}},
        "b": {"at": 3.5, "survive": {"predator": 0}, "add": {"model": 2}},
    }
    (point,) = BASE.set(event=events).points
    stepped, looks = culls_in_steps(point.parameters, 4)
    np.testing.assert_allclose(
        stepped.solve(point.times)[:, :4], point.parameters.solve(point.times)[:, :4], rtol=1e-5
    )
    culls = [(t, event.survive) for event in stepped.event.values() for t in event.times]
    assert all(t in looks and shares["mimic"] >= 0.9 for t, shares in culls if "mimic" in shares)
    assert [shares["model"] for t, shares in culls if t > 1 and "model" in shares] == [0.5]
    assert (3.5, {"predator": 0}) in culls


def test_splitting_finds_the_loss_of_a_species_that_arrives_later():
    """Three founders of a linear birth-death process, with rates 3 and 0.5, for a time of 1."""
    mimic = {"initial": 0, "growth": 2.5, "turnover": 0.5, "capacity": 1e4}
    study = BASE.set(
        size=15,
        horizon=2,
        start="initial",
        predator={"initial": 0},
        prey={"mimic": mimic, "model": {"initial": 0}, "alternative": False},
        event={"release": {"at": 1, "add": {"mimic": 0.2}}},
    )
    found = mimicry.rare_extinction(study, species="mimic", workers=1).table.iloc[0]
    exact = (0.5 * np.expm1(2.5) / (3 * np.exp(2.5) - 0.5)) ** 3
    assert found["risk_low"] < exact < found["risk_high"] < 3 * exact


def test_the_gap_leaves_out_good_and_bad_years():
    study = YEARS.set(size=300, replicates=5, horizon=2, variation={"years": {"cv": 1}})
    rows = mimicry.gap(study, workers=1).table.query("species == 'model' and source == 'noise'")
    noise = rows.iloc[0]
    assert max(-noise["gap_low"], noise["gap_high"]) < 0.1 * noise["ode"]


def test_the_cost_allows_for_changes():
    def seconds(study):
        return mimicry.forecast(study, workers=1).at[0, "seconds"]

    assert seconds(SEASONS.set({"variation.wet.every": 1e-4})) > 20 * seconds(BASE)
    richer = {"rain": {"at": 0, "set": {"prey.model.capacity": 1000}}}
    assert seconds(BASE.set(event=richer)) > 5 * seconds(BASE)


def test_a_sensitivity_analysis_does_not_count_a_removal():
    cull = {"cull": {"at": 3, "survive": {"model": 0}}}
    points = BASE.set({"prey.mimic.initial": 0}, replicates=2, event=cull).points
    found = outputs(points, [run_point(points[0], np.zeros(1, np.uint8))])
    assert found["risk_model"].all() and not found["risk_any"].any()
