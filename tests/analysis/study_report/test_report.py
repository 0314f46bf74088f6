"""The report: its facts, its figures, and users' text."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from birth_death import lone_prey
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import QuadMesh
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation.series import Series
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.intervals import share_limits
from mimicry_abm.analysis.statistics.points import shape, verdicts
from mimicry_abm.experiments.cli.terminal import print_results

SMALL = mimicry.Study(size=8, horizon=4, replicates=3, predator={"kind": "holling"})


@given(st.integers(1, 300), st.floats(0, 1))
def test_the_interval_of_a_risk_covers_it(runs, risk):
    losses = np.arange(runs + 1)
    low, high = share_limits(losses, runs)
    risk = round(risk, 6)
    assert stats.binom.pmf(losses, runs, risk)[(low <= risk) & (risk <= high)].sum() >= 0.95
    assert high[0] == pytest.approx(1 - 0.025 ** (1 / runs))


def facts_of(results, kind):
    (finding,) = [each for each in results.findings if getattr(each, "kind", "") == kind]
    return finding.facts


def test_a_verdict_needs_the_whole_interval_and_allows_for_the_others():
    def judged(limits):
        rows = pd.DataFrame(limits, columns=["abm_low", "abm_high"])
        rows = rows.assign(abm_mean=rows.mean(axis=1), ode_mean=10, survivors=30, note="")
        return verdicts(rows, Budget())["verdict"].tolist()

    alone = {(9.6, 10.4): "agrees", (10.6, 12): "above", (8, 9.4): "below", (9, 11): "undecided"}
    for limits, verdict in alone.items():
        assert judged([limits]) == [verdict]
    assert set(judged([*alone] * 5)) == {"undecided"}
    assert judged([(np.nan, np.nan), (0, 0)]) == ["unknown", "undecided"]


def test_stretches_of_a_key_are_put_in_words():
    series = Series({}, "k", pd.Series([0, 0.1, 0.2, 0.3, 0.4, 0.5]))
    assert series.where(pd.Series([1, 1, 1, 0, 0, 1]) == 1) == " at k = 0 to 0.2 and 0.5"


def test_findings_claim_no_more_than_the_records_show():
    brief = mimicry.run(SMALL.set(k=0.1, discard=1, replicates=0))
    assert facts_of(brief, "dynamics")["states"] == {("brief", ()): 1}
    doomed = mimicry.Study("seno-kohno", replicates=0).set({"prey.model.initial": 100})
    assert facts_of(mimicry.run(doomed), "prediction")["holds"] == 0
    many = SMALL.set(size=5, horizon=0.01, record_every=0.01, replicates=8000)
    share = facts_of(mimicry.run(many), "one_point")["share"]
    assert (share["value"], share["high"]) == (0, pytest.approx(1 - 0.025 ** (1 / 8000)))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"replicates": 0, "sweep": {"k": [0.3, 0.5]}},
        {"replicates": 1, "keep_trajectories": 0, "predator.initial": 0},
        {"sweep": {"predator.kind": ["holling", "full"], "size": [5, 10]}},
        {"start": "initial", "sweep": {"k": np.arange(5) / 4, "size": 2 ** np.arange(5)}},
        {"points": [{"k": 0.3 + i / 100, "size": 5 + i} for i in range(31)]},
    ],
    ids=["one point", "ODE alone", "no predator", "choices", "plane", "table"],
)
def test_any_shape_of_study_has_figures_and_findings(keys):
    results = mimicry.run(SMALL.set(keys))
    drawn = {each.name: each for section in results._sections() for each in section.figures}
    axes = drawn["abundance"].drawn().axes[0]
    assert axes.get_title().startswith("mimic")
    assert axes.has_data()
    is_map = any(isinstance(each, QuadMesh) for each in axes.collections)
    assert is_map == (keys.get("start") == "initial")  # only the plane
    assert 0 < len(results.findings) <= 4
    assert "nan" not in " ".join(results.findings)


def test_species_names_stay_text(tmp_path):
    names = ["=1+1", "<script>é$x^$", '../a,"b"']
    roles = ["mimic", "model", "alternative"]
    prey = dict.fromkeys(roles, False) | {n: {"role": r} for n, r in zip(names, roles, strict=True)}
    results = mimicry.run(SMALL.set(prey=prey), tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;é$x^$" in page
    with (tmp_path / "out/summary.csv").open(encoding="utf-8", newline="") as file:
        assert [row["species"] for row in csv.DictReader(file)][:3] == ["'=1+1", *names[1:]]
    assert f"mean_{names[2]}" in pd.read_csv(tmp_path / "out/runs.csv")
    assert mimicry.load(tmp_path / "out").summary["species"].tolist()[:3] == names
    assert [axes.get_title() for axes in results.figures()["abundance"].axes][:3] == names
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_shape_allows_for_the_points_that_it_was_picked_from():
    def found(hits):
        estimates = Budget().pairs(len(hits)).shares(hits, 24)
        return shape(pd.DataFrame(estimates._asdict()))

    assert found([20, 3, 0, 0, 0, 14]) == ("dip", [0, 3, 5])
    assert found([2, 22, 1]) == ("peak", [0, 1, 2])
    assert found([20, 0, 4]) == found([24, 12, 0]) == ("fall", [0, 2])
    assert found([18, 6, 18])[0] == "dip"
    assert found([18, *[12] * 19, 6, *[12] * 19, 18]) == found([0, 0, 0]) == ("", [])


def test_findings_follow_the_data():
    study = SMALL.set(size=20, horizon=100, replicates=30, sweep={"k": [0.1, 0.5, 1]})
    results = mimicry.run(study, workers=1)
    risks = 1 - results.summary.groupby("k")["survivors"].first() / 30
    found = facts_of(results, "shape")
    assert (found["shape"], found["key"]) == ("dip", "k")
    assert {one["place"]: one["value"] for one in found["places"]} == pytest.approx(dict(risks))
    assert facts_of(results, "prediction")["holds"] == 1
    assert facts_of(results, "losses")["counts"]["mimic"] == results.runs["extinct_mimic"].count()
    large = facts_of(mimicry.run(SMALL.set(size=20_000, replicates=8, horizon=5)), "no_gap")
    assert large["agree"] == large["compared"] == 4 and large["at_most"] < 0.05


def test_an_idle_key_has_no_shape_and_a_gentle_slope_is_found():
    idle = {"prey.model.handling_survived": range(21)}
    study = lone_prey(3, turnover=1, horizon=2, replicates=60, sweep=idle)
    results = mimicry.run(study, workers=1)
    risks = results.summary.query("species == 'model'")["p_extinct"]
    assert np.ptp(risks) < facts_of(results, "unclear")["at_most"] < 0.8
    slope = {"prey.model.turnover": np.linspace(0.7, 1.5, 30)}
    trend = facts_of(mimicry.run(lone_prey(3, horizon=2, replicates=60, sweep=slope)), "trend")
    assert trend["upper"].value > trend["lower"].value


def test_points_with_the_same_random_streams_are_not_pooled_as_more_runs():
    sweep = {"prey.model.handling": range(1, 4), "discard": np.linspace(0, 0.9, 20)}
    results = mimicry.run(lone_prey(3, turnover=1, horizon=2, replicates=12, sweep=sweep))
    risks = results.summary.query("species == 'model'").groupby("prey.model.handling")["p_extinct"]
    assert risks.nunique().max() == 1 and results.findings[0].kind == "unclear"


def test_the_first_screen_says_what_was_simulated(capsys):
    sites = [{"site": "Taita", "k": 0.3, "size": 200}, {"site": "Ngong", "k": 0.6, "size": 400}]
    cull = {"cull": {"at": 2, "survive": {"mimic": 1e-9, "model": 0}}}
    results = mimicry.run(SMALL.set(points=sites, start="initial", event=cull), workers=1)
    before, after = results._repr_html_().split("<img")
    words = re.sub("<[^>]*>", " ", before)
    assert len(words.split()) <= 150 and after.count("<li") <= 4
    assert "200 to 400" in words and "10 to 20" in words and "cull" in words
    assert [each.kind for each in results.findings] == ["unclear", "losses", "others"]
    estimates = mimicry.run_until(results.study, width=0.9, workers=1).table
    for table in (results.runs, results.trajectories, estimates):
        assert table.groupby("k")["site"].first().tolist() == ["Taita", "Ngong"]
    print_results(results)
    assert re.search(r"Ngong .* 100% \(29%-100%\) +mimic 3/3", capsys.readouterr().out)


def test_the_report_on_warning_colours_is_about_invasion():
    faint = {"aposematic": {"detectability": 0.5}}
    results = mimicry.run(mimicry.Study("merilaita-kaitala", replicates=50, prey=faint), workers=1)
    share = (results.runs["mean_invaded"] > 0).mean()
    found = facts_of(results, "one_point")
    assert (found["measure"], found["share"]["value"]) == ("invasion", share)
