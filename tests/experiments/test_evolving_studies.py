"""A study in which a mimic evolves: its tables, its folder, its report and its questions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mimicry_abm as mimicry
from mimicry_abm import InputError, Study
from mimicry_abm.analysis.statistics.evolution import points_without_mutation
from mimicry_abm.analysis.statistics.summary import summarise
from mimicry_abm.analysis.study_report import evolution
from mimicry_abm.analysis.study_report.findings import all_findings
from mimicry_abm.experiments.cli.terminal import print_results
from mimicry_abm.experiments.extinction.importance import TroughForecast
from mimicry_abm.experiments.ode_limit.runs import limit_path

pytestmark = pytest.mark.filterwarnings("ignore:Very few")

MUTATION = "prey.mimic.mutation"
EVOLVING = Study(
    size=10,
    horizon=8,
    replicates=12,
    predator={"kind": "holling"},
    prey={"mimic": {"mutation": 0.3, "classes": 6, "k": 0.4}},
)
MIXED = EVOLVING.set(sweep={MUTATION: [0, 0.3], "k": [0.4, 0.6]})


def run(study, out=None):
    return mimicry.run(study, out, workers=1, report=False)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return run(MIXED, tmp_path_factory.mktemp("mixed"))


def test_the_classes_add_up_to_the_trajectories_at_every_point(mixed):
    classes, paths = mixed.classes, mixed.trajectories
    where = [MUTATION, "prey.mimic.k", "source", "replicate", "time"]
    assert list(classes) == [*where, "species", "k", "density"]
    moments = [classes["density"] * classes["k"] ** power for power in range(3)]
    total, first, second = (
        one.groupby([classes[key] for key in where], sort=False).sum().to_numpy() for one in moments
    )
    np.testing.assert_allclose(total, paths["density_mimic"])
    alive = total > 0
    assert 0 < alive.mean() < 1
    assert paths.loc[~alive, ["k_mimic", "k_sd_mimic"]].isna().all(axis=None)
    mean = first[alive] / total[alive]
    np.testing.assert_allclose(paths["k_mimic"][alive], mean)
    variance = second[alive] / total[alive] - mean**2
    np.testing.assert_allclose(paths["k_sd_mimic"][alive] ** 2, variance, atol=1e-12)
    for kind, table in (("classes", classes), ("trajectories", paths)):
        stored = pd.read_parquet(mixed._folder / kind)
        assert list(stored) == list(table) and len(stored) == len(table)


def test_runs_and_summary_follow_from_the_trajectories(mixed):
    keys, runs = [MUTATION, "k"], mixed.runs
    paths = mixed.trajectories.query("time >= 0.2 * 8")
    abm = paths.query("source == 'abm'")
    for column in ("k_mimic", "k_sd_mimic"):
        means = abm.groupby([*keys, "replicate"])[column].mean()
        np.testing.assert_allclose(runs[f"mean_{column}"], means)
        np.testing.assert_allclose(runs[f"final_{column}"], abm.query("time == 8")[column])
    summary = mixed.summary.set_index("species")
    survivors = runs[runs.filter(like="extinct_").isna().all(axis=1)]
    expected = survivors.groupby(keys)["mean_k_mimic"].mean()
    np.testing.assert_allclose(summary.loc["mimic", "abm_k"], expected)
    expected = paths.query("source == 'ode'").groupby(keys)["k_mimic"].mean()
    np.testing.assert_allclose(summary.loc["mimic", "ode_k"], expected)
    assert summary.loc["model", ["ode_k", "abm_k", "abm_k_low"]].isna().all(axis=None)


def test_a_fixed_k_follows_its_events_and_each_random_ode_has_classes():
    scenarios = {"set": {MUTATION: 0, "event.fade": {"at": 3, "set": {"k": 0.9}}}, "free": {}}
    years = {"years": {"keys": ["prey.mimic.growth"], "cv": 0.2}}
    results = run(EVOLVING.set(scenario=scenarios, variation=years, replicates=2))
    fixed = results.classes.query("scenario == 'set'")
    assert (fixed["k"] == np.where(fixed["time"] < 3, 0.4, 0.9)).all()
    assert set(results.classes["source"]) == {"ode", "abm", "ode-environment"}


def test_a_study_gains_replicates_or_mutation_and_gives_the_same_tables(mixed, tmp_path):
    fixed = run(MIXED.set({f"sweep.{MUTATION}": [0]}, replicates=5), tmp_path)
    assert not any("k_sd" in column for column in fixed.runs)
    with pytest.raises(InputError, match="no mimic has a mutation"):
        len(fixed.classes)
    with pytest.warns(UserWarning, match="did not record the k"):
        run(MIXED.set(replicates=5), tmp_path)
    next((tmp_path / "classes").iterdir()).write_bytes(b"damaged")
    with pytest.warns(UserWarning, match="Damaged chunks"):
        whole = run(MIXED, tmp_path)
    for table in ("runs", "summary", "trajectories", "classes"):
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(mixed, table))


def test_the_report_opens_with_k_and_the_risk(mixed, capsys):
    on_k, on_risk = mixed.findings[:2]
    assert (on_k.kind, on_k.facts["fell"], on_risk.kind) == ("moved_at_points", 0, "effect_on_risk")
    assert points_without_mutation(mixed._tables) == {2: 0, 3: 1}
    sections = {section.title: section for section in mixed._sections()}
    assert "inherited clonally" in sections["Methods"].text
    (figure,) = sections["The evolution of k"].figures
    ode = mixed.trajectories.query(f"source == 'ode' and `{MUTATION}` > 0 and k == 0.4")
    np.testing.assert_allclose(figure.drawn(85).axes[0].lines[0].get_ydata(), ode["k_mimic"])
    print_results(mixed)
    assert f"{ode['k_mimic'].iloc[-1]:.3f}" in capsys.readouterr().out


@pytest.mark.parametrize("sign", [1, -1])
def test_the_findings_give_the_direction_of_k_and_of_the_risk(mixed, sign):
    runs = mixed._tables.runs.copy()
    mutates, start = runs["point"] >= 2, np.where(runs["point"] % 2, 0.6, 0.4)
    runs["final_k_mimic"] = start + mutates * sign * (0.2 + runs["replicate"] / 1000)
    runs["extinct_mimic"] = np.where(mutates == (sign > 0), 1, np.nan)
    tables = replace(mixed._tables, runs=runs)
    on_k, on_risk = all_findings(tables, summarise(tables))[:2]
    assert on_k.facts["rose" if sign > 0 else "fell"] == 2
    assert (on_k.facts["lower"]["start"], on_k.facts["higher"]["start"]) == (0.4, 0.6)
    ((found, case),) = on_risk.facts["effects"][0]["cases"].items()
    assert (found, case["count"], case["value"]) == (sign, 2, sign)
    _, effects = evolution.numbers(tables).values()
    assert effects[["k", "difference"]].to_numpy().tolist() == [[0.4, sign], [0.6, sign]]


def test_with_nothing_to_compare_the_report_says_what_to_add():
    unlike = {"small": {"size": 5, MUTATION: 0}, "evolving": {}}
    advice = run(EVOLVING.set(scenario=unlike, replicates=2)).findings[1]
    assert advice.kind == "no_comparison" and advice.facts["varied"]
    assert f'"{MUTATION}" = [0, 0.3]' in run(EVOLVING.set(replicates=2)).findings[1]
    assert run(EVOLVING.set(replicates=0)).findings[0].kind == "in_theory"


def test_a_search_along_k_visits_only_its_classes():
    study, classes = EVOLVING.set({"prey.mimic.classes": 4, "k": 0}, horizon=2), np.arange(4) / 3
    found = mimicry.safe_range(study, species="mimic", risk=0.3, max_replicates=60, workers=1)
    np.testing.assert_allclose(sorted(found.tables["trials"]["k"]), classes)
    found = mimicry.risk_map(study.set(sweep={"size": [5]}, replicates=2), workers=1)
    np.testing.assert_allclose(found.table["k"], classes)
    assert found.tables["boundaries"].empty


@pytest.mark.parametrize(
    "ask",
    [
        mimicry.arena,
        mimicry.gap,
        mimicry.large_size_limit,
        mimicry.linear_noise,
        mimicry.stability,
        lambda study: mimicry.fit(study, "trials.csv"),
        lambda study: mimicry.convergence(study, kind="informed"),
        lambda study: mimicry.convergence(study, "learning", kind="learning"),
    ],
)
def test_a_question_that_needs_a_fixed_k_names_the_mutation(ask):
    with pytest.raises(InputError, match=f"needs a fixed k, and {MUTATION}"):
        ask(MIXED)


def test_the_limit_and_the_forecast_of_splitting_follow_the_evolving_k():
    parameters = (point := EVOLVING.points[0]).parameters
    path = limit_path(point, np.zeros(1, np.uint8))
    np.testing.assert_allclose(path, parameters.solve(point.times)[:, :4])
    assert np.ptp(path[:, 0]) > 1  # with a fixed k it would stay at its start
    forecast, none = TroughForecast(parameters, 100, [[0]], 8), np.zeros((2, 4))
    by_class = np.array([[0, 9, 1, 0, 0, 0, 5, 5, 5], [0, 0, 0, 1, 9, 0, 5, 5, 5]])
    k = forecast.similarities(by_class)
    assert k.tolist() == [[0.2], [0.8]]
    counts = np.tile(path[0] * parameters.scale(100), (2, 1))
    poor, good = forecast.margins(counts, none, 0, none, k)[:, 0]
    assert poor < counts[0, 0] / 2 and good == pytest.approx(counts[0, 0])


def test_ranges_refuse_an_evolving_k():
    ends = {"from": 0, "to": 0.33}
    for study, ranges in ((EVOLVING, {"k": ends}), (Study(), {"k": ends, MUTATION: ends})):
        with pytest.raises(InputError, match=r"ranges\.k cannot be sampled"):
            study.set(ranges=ranges)
