"""The questions about extinction, from a study to an answer."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from birth_death import exact_risk, lone_prey
from scipy.integrate import trapezoid
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm import InputError, Study
from mimicry_abm.analysis.extinction.survival import survival_section
from mimicry_abm.analysis.statistics.lifetimes import Lifetimes
from mimicry_abm.experiments.cli.main import make_app
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.running.runner import Runner

SMALL = Study("sun-ke", predator={"kind": "holling"}, size=6, horizon=10)


def near(row, truth, name="risk"):
    """Within about four standard errors, as the interval shows them."""
    value = row[name]
    return (
        value - 2 * (value - row[f"{name}_low"])
        <= truth
        <= value + 2 * (row[f"{name}_high"] - value)
    )


def test_survival_matches_the_master_equation_at_each_threshold():
    study = lone_prey(5, turnover=1, horizon=10, replicates=1500)
    table = mimicry.survival(study, thresholds=[0, 2], workers=1).table
    assert table.loc[table["loss_of"] == "predator", "note"].tolist() == ["absent"] * 2
    times = np.linspace(0, 10, 101)
    for row in table[table["loss_of"] == "model"].to_dict("records"):
        risks = exact_risk(5, times, 1, row["threshold"])
        assert near(row, risks[-1])
        assert near(row, trapezoid(1 - risks, times), "mean_time")
        assert near(row, np.interp(0.5, risks, times), "median")


@pytest.fixture(scope="module")
def results():
    return mimicry.run(SMALL.set(sweep={"k": [0.1, 0.8]}, replicates=60), workers=1)


def test_first_losses_and_the_whole_complex_are_counted_from_the_runs(results):
    answer, runs = mimicry.survival(results), results.runs.query("k == 0.8")
    times = runs[["extinct_mimic", "extinct_model", "extinct_predator"]].dropna(how="all")
    first = answer.tables["first"].query("k == 0.8").set_index("first")["count"]
    for column, count in times.idxmin(axis=1).value_counts().items():
        assert first[column.removeprefix("extinct_")] == count
    assert (first["none"], first.sum()) == (60 - len(times), 60)
    lost = answer.table.query("k == 0.8").set_index("loss_of")["lost"]
    assert lost["whole complex"] == times.iloc[:, :2].notna().all(axis=1).sum() > 0
    assert "alternative" not in lost


def test_an_exploded_run_is_censored_at_its_last_record(results):
    tables = results._tables
    runs = tables.runs.query("point == 0").head(4).copy()
    runs["status"], runs["extinct_mimic"] = ["ok", "exploded", "ok", "ok"], [1, None, 6, None]
    records = pd.DataFrame({"replicate": 1, "time": [2, 3, 4], "density_mimic": [1, 1, None]})
    lifetimes = Lifetimes(replace(tables, runs=runs, trajectories=lambda *_: records))
    assert lifetimes.curves[0, "mimic"].time.tolist() == [0, 1, 3, 6, 10]
    row = lifetimes.table.set_index("loss_of").loc["mimic"]
    assert (row["cut_short"], row["risk"]) == (1, pytest.approx(1 - 3 / 4 * 1 / 2))


def test_the_standard_report_has_a_section_only_if_something_is_lost(results):
    assert [captioned.name for captioned in survival_section(results._tables).figures] == [
        "survival",
        "first-loss",
    ]
    calm = mimicry.run(lone_prey(100, horizon=1, replicates=3), workers=1)
    assert survival_section(calm._tables) is None
    row = mimicry.survival(calm).findings[0].facts["row"]
    assert (row["runs"], row["lost"]) == (3, 0) and row["risk_high"] > 0.7


def test_the_map_marks_stable_cells_that_die_out():
    study = SMALL.set(sweep={"k": [0.1, 0.5, 0.95], "size": [2, 60]}, replicates=24)
    answer = mimicry.risk_map(study, workers=1)
    assert answer.tables["boundaries"]["k"].tolist() == pytest.approx([0.2039, 0.888], abs=1e-4)
    assert answer.table["theory"].tolist()[::2] == ["cycles", "stable", "cycles"]
    assert answer.table.query("stable_yet_lost")[["k", "size"]].to_numpy().tolist() == [[0.5, 2]]


def test_the_safe_size_brackets_the_exact_one():
    table = mimicry.safe_size(lone_prey(2, horizon=10), risk=0.3, largest=30, workers=1).table
    row = table.iloc[0]
    assert exact_risk(2 * row["safe_size"], 10) < 0.3 < exact_risk(2 * row["unsafe_size"], 10)
    assert row["safe_size"] <= 1.25 * row["unsafe_size"]


def with_risk(monkeypatch, risk_at):
    """Make a point's runs lose the model with the chance that `risk_at(point)` gives."""
    rng = np.random.default_rng(1)

    def replicates(self, requests, *_):
        found = []
        for point, numbers in requests:
            extinct = np.full((len(numbers), 2), np.nan)
            extinct[rng.random(len(numbers)) < risk_at(point), 0] = 1
            found.append(SimpleNamespace(extinct=extinct, finished=np.ones(len(numbers), bool)))
        return found

    monkeypatch.setattr(Runner, "replicates", replicates)


def test_no_size_is_safe_if_a_larger_one_is_not(monkeypatch):
    with_risk(monkeypatch, lambda point: 0.9 * (point.settings.size > 5))
    row = mimicry.safe_size(lone_prey(20, size=10), risk=0.3).table.iloc[0]
    assert np.isnan(row["safe_size"]) and row["unsafe_size"] == 100
    assert row["safe_when_smaller"] <= 5


def test_the_safe_size_lies_above_a_hump_of_risk(monkeypatch):
    with_risk(monkeypatch, lambda point: 0.9 * (3 < point.settings.size < 20))
    row = mimicry.safe_size(lone_prey(20, size=10), risk=0.3).table.iloc[0]
    assert row["safe_when_smaller"] <= 3 < row["unsafe_size"] < 20 <= row["safe_size"] <= 25


def test_the_safe_size_is_the_same_in_another_unit_of_area(monkeypatch):
    found = []
    for unit in (1, 1000):
        with_risk(monkeypatch, lambda point, unit=unit: 0.9 * (point.settings.size * unit < 7))
        table = mimicry.safe_size(lone_prey(20 * unit, size=10 / unit), risk=0.3).table
        found.append(unit * table.loc[0, ["unsafe_size", "safe_size"]].to_numpy(float))
    assert found[0] == pytest.approx(found[1])


def test_a_wide_gap_between_safe_values_is_not_taken_to_be_safe(monkeypatch):
    key = "prey.model.capacity"
    with_risk(monkeypatch, lambda point: 0.9 * (44 < point.label[key] < 67))
    table = mimicry.safe_range(lone_prey(20, sweep={key: [20, 120]}), along=key, risk=0.3).table
    assert len(table) == 2 and table.at[0, "safe_to"] <= 44 and table.at[1, "safe_from"] >= 67


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"smallest": 20, "largest": 40}, "safe at the smallest size"),
        ({"smallest": 0.5, "largest": 1}, "unsafe at the largest size"),
        ({"max_replicates": 9}, "not enough data to reach the tolerance"),
        ({"species": "predator"}, "absent"),
    ],
)
def test_a_size_search_says_why_it_has_no_bracket(options, note):
    table = mimicry.safe_size(lone_prey(2, horizon=10), risk=0.3, workers=1, **options).table
    assert table.at[0, "note"].startswith(note)
    assert np.isnan(table.at[0, "estimate"])


def test_the_safe_range_has_two_edges_when_risk_is_not_monotone():
    study = SMALL.set(size=12, sweep={"k": [0, 0.5, 0.85]})
    answer = mimicry.safe_range(study, species="mimic", risk=0.1, tolerance=0.25, workers=1)
    (row,) = answer.table.to_dict("records")
    assert row["unsafe_below"] < row["safe_from"] <= 0.5 <= row["safe_to"] < row["unsafe_above"]
    assert row["safe_from"] - row["unsafe_below"] <= 0.2501
    assert row["unsafe_above"] - row["safe_to"] <= 0.2501


def test_the_safe_range_follows_a_key_of_whole_numbers():
    study = lone_prey(12, horizon=5, sweep={"threshold": [0, 10]})
    row = mimicry.safe_range(study, along="threshold", risk=0.2, workers=1).table.iloc[0]
    risks = [exact_risk(12, 5, threshold=int(row[end])) for end in ("safe_to", "unsafe_above")]
    assert risks[0] < 0.2 < risks[1]
    assert (row["safe_from"], row["unsafe_above"] - row["safe_to"]) == (0, 1)


def test_a_species_that_the_equations_have_lost_is_not_safe():
    study = lone_prey(60, horizon=2, sweep={"prey.model.initial": [0, 60]})
    row = mimicry.safe_range(study, along="prey.model.initial", risk=0.3, workers=1).table.iloc[0]
    assert (row["unsafe_below"], row["safe_to"]) == (0, 60)


def test_run_until_stops_at_the_first_narrow_interval():
    answer = mimicry.run_until(lone_prey(5, horizon=10), width=0.06, workers=1)
    widths = answer.tables["looks"].eval("high - low")
    assert widths.iloc[-1] <= 0.06 < widths.iloc[:-1].min()
    assert abs(answer.table.at[0, "estimate"] - exact_risk(5, 10)) < 0.06
    short = mimicry.run_until(lone_prey(5, horizon=10), width=0.01, max_replicates=50, workers=1)
    assert short.table.loc[0, ["replicates", "reached"]].tolist() == [50, False]
    assert short.table.at[0, "note"].startswith("not enough data")


def test_run_until_uses_the_studys_own_replicates_whatever_the_workers():
    study = SMALL.set(size=12, horizon=5)
    one, two = (mimicry.run_until(study, of="mean", width=2, workers=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    summary = mimicry.run(study.set(replicates=int(one.at[0, "replicates"])), workers=1).summary
    assert one["estimate"].tolist() == pytest.approx(summary["abm_mean"].tolist())


def test_splitting_matches_the_master_equation():
    study = lone_prey(12, horizon=3, threshold=1)
    answer = mimicry.rare_extinction(study, trees=20, workers=1)
    row, truth = answer.table.iloc[0], exact_risk(12, 3, threshold=1)
    assert abs(np.log(row["risk"] / truth)) < 4 * row["relative_error"] < 1.2
    assert answer.tables["over_time"]["risk"].iloc[-1] == pytest.approx(row["risk"])


def test_splitting_gives_no_number_for_a_risk_out_of_reach():
    answer = mimicry.rare_extinction(lone_prey(100, horizon=30), smallest=0.5, workers=1)
    assert np.isnan(answer.table.at[0, "risk"])
    assert answer.table.at[0, "note"].startswith("not enough data: out of reach")


@pytest.mark.parametrize("system", ["seno-kohno", "kumazawa", "merilaita-kaitala"])
def test_other_systems_can_be_asked(system):
    key = {"merilaita-kaitala": "prey.cryptic.initial"}.get(system, "prey.model.initial")
    study = Study(system, horizon=10, record_every=5, replicates=8, sweep={key: [0.5, 1]})
    few = {"max_replicates": 16, "workers": 1}
    assert len(mimicry.risk_map(study, workers=1).table) == 8
    assert mimicry.safe_size(study, **few).table["replicates"].max() <= 16
    assert len(mimicry.safe_range(study, tolerance=0.5, **few).tables["trials"]) == 2
    with pytest.raises(InputError, match="run_until"):
        mimicry.rare_extinction(study)


@pytest.mark.parametrize(
    "keys",
    [
        {"size": 2, "k": 0.8, "event": {"storm": {"rate": 1, "survive": {"mimic": 0.5}}}},
        {"size": 0.5, "engine": "mesa"},
        {"system": "seno-kohno", "size": 0.3},
        {"system": "kumazawa", "size": 0.5},
        {"system": "merilaita-kaitala"},
    ],
)
def test_runs_that_are_recorded_only_at_their_ends_have_the_same_losses(keys):
    (point,) = Study(horizon=10, record_every=1, **keys).points
    usual, brief = (each.simulate(range(12)) for each in (point, inputs.for_losses(point)))
    assert brief.records.shape[1] == (11 if point.on_mesa else 2)
    assert np.isfinite(usual.extinct).any()
    np.testing.assert_array_equal(brief.extinct, usual.extinct)


def test_a_users_predator_is_the_one_that_runs():
    class Fasting(mimicry.Predator):
        def __init__(self, *arguments, **keywords):
            raise LookupError("a user's own predator")

    with pytest.raises(LookupError, match="a user's own"):
        mimicry.run_until(Study(size=2, horizon=1), predator_class=Fasting, workers=1)


@pytest.mark.parametrize(
    ("question", "options", "words"),
    [
        ("survival", {"thresholds": [-1]}, "threshold"),
        ("risk_map", {"species": "mimc"}, "Choose from: mimic"),
        ("risk_map", {"along": "predator.pace"}, "must sweep predator.pace"),
        ("safe_size", {"risk": 5}, "risk = 5"),
        ("safe_size", {"smallest": 50, "largest": 10}, "largest = 10"),
        ("safe_size", {"species": "alternative"}, "resupplied"),
        ("safe_range", {"tolerance": float("nan")}, "tolerance"),
        ("safe_range", {"along": "size"}, "safe_size"),
        ("run_until", {"width": 0}, "width"),
        ("run_until", {"of": "median"}, "risk, mean"),
        ("run_until", {"max_replicates": 2.5}, "whole number"),
        ("rare_extinction", {"trees": 3}, "trees"),
        ("rare_extinction", {"workers": 0}, "workers"),
    ],
)
def test_bad_options_are_named(question, options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        getattr(mimicry, question)("sun-ke", **options)


@pytest.mark.parametrize(
    ("arguments", "table"),
    [
        ("survival --threshold 2", "survival"),
        ("map --set k=[0.3,0.5]", "map"),
        ("size --risk 0.4 --max-replicates 40", "safe_size"),
        ("range --set k=[0.1,0.5] --risk 0.4 --max-replicates 40", "safe_range"),
        ("until --width 0.5", "estimates"),
        ("rare --trees 10 --species mimic --set threshold=25", "rare"),
    ],
)
def test_each_command_writes_its_answer(arguments, table, tmp_path):
    command, *options = arguments.split()
    small = ["--set=predator.kind=holling", "--set=size=8", "--set=horizon=3", "--workers=1"]
    line = ["risk", command, "sun-ke", "--out", str(tmp_path), *small, *options]
    result = CliRunner().invoke(make_app(), line, catch_exceptions=False)
    assert "report.html" in result.output
    assert len(pd.read_csv(tmp_path / f"{table}.csv"))
    assert list((tmp_path / "figures").glob("*.png"))
    elsewhere = [*line[:3], *line[5:]]
    with pytest.raises(InputError, match="--out is missing"):
        CliRunner().invoke(make_app(), elsewhere, catch_exceptions=False)
    assert CliRunner().invoke(make_app(), [*elsewhere, "--dry-run"]).exit_code == 0
    with pytest.raises(InputError, match="seed is 1 there and 2 here"):
        CliRunner().invoke(make_app(), [*line, "--set=seed=2"], catch_exceptions=False)
