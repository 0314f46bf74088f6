"""The questions on a study with scenarios, a focal species, labels, units and a yearly cycle."""

import numpy as np
import pytest
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.statistics import stopping
from mimicry_abm.analysis.statistics.splitting import CURVE_POINTS, MISSED, Tree, describe_trees
from mimicry_abm.experiments.extinction.splitting import culls_in_steps
from mimicry_abm.experiments.running.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Two mimics, with no births and no predator, each die at a rate of 1 in a winter half a year long.
WINTERS = mimicry.Study(
    size=1,
    horizon=2,
    replicates=200,
    start="initial",
    focus=["mimic"],
    title="Hard winters",
    labels={"mimic": "hoverfly"},
    predator={"kind": "holling", "initial": 0},
    prey={"mimic": {"initial": 2, "growth": 0, "mortality": 1}, "model": {"growth": 0}},
    variation={
        "winter": {"keys": ["prey.mimic.mortality"], "lengths": [1, 0.5], "factors": [0, 1]}
    },
    scenario={
        "left alone": {},
        "restocked": {"event": {"release": {"at": 1.6, "every": 0.2, "add": {"mimic": 2}}}},
    },
)
RISK = (1 - np.exp(-0.5)) ** 2


def test_the_focal_species_is_the_default_and_its_time_lost_stands_beside_its_risk():
    answer = mimicry.run_until(WINTERS, width=0.08, workers=1)
    rows = answer.table.set_index("scenario")
    assert set(rows["species"]) == {"mimic"} and answer.title.startswith("Hard winters")
    for row in rows.to_dict("records"):
        lost = round(row["estimate"] * row["counted"])
        assert stats.binomtest(lost, row["counted"], RISK).pvalue > 1e-3
    assert rows.at["restocked", "share_lost_high"] < rows.at["left alone", "share_lost"]
    assert "hoverfly" in answer.findings[0]


def test_survival_compares_scenarios_by_their_time_lost():
    answer = mimicry.survival(WINTERS.set(replicates=1000), workers=1)
    clear = answer.findings[0].facts["clear"]
    assert clear["share_lost"][0]["direction"] == -1 and "risk" not in clear
    assert answer.figures(width=85)["survival"].get_figwidth() == pytest.approx(85 / 25.4)


def test_survival_agrees_with_the_studys_report_and_leaves_out_a_removal():
    cull = {"event": {"cull": {"at": 0.5, "survive": {"mimic": 0}}}}
    results = mimicry.run(WINTERS.set(scenario={"culled": cull}), workers=1)
    findings = mimicry.survival(results).findings
    assert findings[0] in results.findings
    described = [one.facts["keys"]["scenario"] for one in findings if one.kind == "lifetime"]
    assert described == ["left alone", "restocked"]


def test_a_search_warns_of_too_few_runs_for_any_verdict():
    with pytest.warns(UserWarning, match="max_replicates = 16 is too few"):
        mimicry.safe_size(WINTERS, risk=0.5, max_replicates=16, dry_run=True)


def test_focus_limits_the_outputs_of_sensitivity():
    study = WINTERS.set(replicates=2, ranges={"prey.mimic.initial": {"from": 1, "to": 4}})
    table = mimicry.sensitivity(study, samples=4, method="morris", workers=1).table
    assert set(table["scenario"]) == {"left alone", "restocked"}
    assert set(table["output"]) == {"mean_mimic", "risk_mimic", "gap_mimic", "share_lost_mimic"}


def test_splitting_steps_every_repeat_of_a_cull():
    cull = {"cull": {"at": 0.5, "every": 0.5, "survive": {"model": 0.5}}}
    point = WINTERS.set(event=cull).points[0]
    stepped = culls_in_steps(point.parameters, 2)[0]
    assert stepped.solve(point.times)[-1, 1] == pytest.approx(point.parameters.initial[1] / 16)


@pytest.mark.parametrize("question", ["safe_size", "safe_range", "run_until"])
def test_a_dry_run_runs_nothing_and_bounds_the_search(question, tmp_path, monkeypatch):
    ask, options = getattr(mimicry, question), {"max_replicates": 40, "workers": 1}
    answer = ask(WINTERS, **options)
    runs = answer.tables["trials"]["runs"] if "trials" in answer.tables else answer.table["counted"]
    monkeypatch.setattr(Runner, "replicates", pytest.fail)
    cost = ask(WINTERS, out=tmp_path / "out", dry_run=True, **options).table.set_index("work")
    assert 0 < runs.sum() <= cost.at["at most", "runs"] and not (tmp_path / "out").exists()


def test_a_mean_has_no_interval_while_its_runs_are_too_skewed():
    values = np.append(np.linspace(1, 1.1, 39), 5)
    assert np.isnan(stopping.mean_interval(values).low)
    assert stopping.mean_interval(np.tile(values, 25)).low > 1


def test_splitting_gives_no_estimate_that_its_pilot_trees_contradict():
    def tree(risk):
        return Tree(np.full(CURVE_POINTS, risk), 1, 100, 10.0, np.ones(2))

    trees = [tree(risk) for risk in np.linspace(1e-6, 2e-6, 20)]
    assert describe_trees(trees, [tree(3e-6)])["risk"] == pytest.approx(1.5e-6)
    row = describe_trees(trees, [tree(1e-3)])
    assert np.isnan(row["risk"]) and row["note"] == MISSED
