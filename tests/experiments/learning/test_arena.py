"""The arena against exact results. A tolerance of one interval's width is four standard errors."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm.analysis.learning import curves
from mimicry_abm.analysis.statistics import intervals
from mimicry_abm.experiments.cli.main import make_app

HELD = {"start": "initial", "predator.kind": "learning", "predator.rule": "pavlovian"}
MODELS_ALONE = {"prey.mimic.initial": 0, "prey.alternative.initial": 0}


def arena(keys, predators=2000, encounters=100, **options):
    study = mimicry.Study().set(HELD | keys)
    options = {"workers": 1, **options}
    return mimicry.arena(study, predators=predators, encounters=encounters, **options)


def of(table, species):
    return table[table["species"] == species]


def assert_near(rows, column, expected):
    width = rows[f"{column}_high"] - rows[f"{column}_low"]
    assert (abs(rows[column] - expected) <= width + 1e-9).all()


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1))
def test_pavlovian_follows_its_closed_form_after_n_attacks(rate, palatability, k):
    keys = {"predator.learning_rate": rate, "prey.model.palatability": palatability, "k": k}
    each = arena(keys | MODELS_ALONE | {"predator.forgetting": 0}, 20, 12).tables["predators"]
    attacks = of(each, "model")["attacked"].to_numpy()
    for species, step in (("model", rate), ("mimic", rate * k), ("alternative", 0)):
        expected = palatability + (0.5 - palatability) * (1 - step) ** attacks
        np.testing.assert_allclose(of(each, species)["attack"], expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore:prey.mimic.k = 0")
@pytest.mark.parametrize(("k", "models", "mimics"), [(1, 0.75, 0.25), (0, 1, 1)])
def test_mullers_result(k, models, mimics):
    keys = {"predator.learning_rate": 1, "predator.forgetting": 0, "prey.mimic.palatability": 0}
    densities = {"prey.model.initial": 9, "prey.mimic.initial": 3, "prey.alternative.initial": 4}
    answer = arena(keys | densities | {"k": k}, encounters=400)
    each = answer.tables["predators"].query("species != 'alternative'")
    assert set(each.groupby("predator")["killed"].sum()) == {models + mimics}
    for column in ("killed", "while_learning"):
        assert_near(of(answer.table, "model"), column, models)
        assert_near(of(answer.table, "mimic"), column, mimics)


def test_forgetting_runs_through_search_and_handling():
    """One attack sets P to 0. Then 1/2 - P shrinks by rate / (rate + forgetting) in each wait."""
    keys = {"predator.learning_rate": 1, "predator.forgetting": 30, "prey.model.handling": 0.5}
    curve = of(arena(keys | MODELS_ALONE, 5000, 2).tables["curves"], "model")
    handling, search = 20 / (20 + 30), 100 / (100 + 30)
    after_one = 0.5 - 0.25 * handling
    assert_near(curve[curve["encounters"] == 1], "attack", after_one)
    assert_near(curve[curve["encounters"] == 2], "attacked", 1 - 0.25 * handling * search)


def test_an_aversive_image_hides_models_until_it_is_lost():
    """After an attack on a model, the next prey can be a model only if the image is lost first."""
    keys = {"predator.kind": "full", "predator.forget_aversion": 20, "prey.mimic.initial": 0}
    keys |= {
        "predator.learning_rate": 0,
        "prey.alternative.initial": 10,
        "prey.model.handling": 0.1,
    }
    curve = of(arena(keys, 10_000, 2).tables["curves"], "model")
    kept = 100 / (100 + 20) * 100 / (100 + 20)  # through handling, and until the next encounter
    assert_near(curve[curve["encounters"] == 2], "met", 0.5 + 0.5 * (1 - 0.25 * kept))


def test_informed_predators_kill_as_the_optimal_policy_does():
    keys = {"predator.kind": "informed", "prey.model.survival": 0.4, "start": "attractor"}
    table = arena(keys, 500).table
    np.testing.assert_allclose(table["attack"], table["optimal"])
    assert 0.01 < of(table, "model")["optimal"].item() < 0.99
    assert_near(table, "beyond_optimal", 0)
    assert_near(table, "while_learning", 0)
    assert of(table, "mimic")["k_real"].item() == pytest.approx(0.5)


def test_signal_comes_nearer_the_optimum_with_finer_steps():
    keys = {"predator.rule": "signal", "predator.forgetting": 0, "predator.memory": 1000}
    distances = []
    for step in (0.5, 0.1):
        keys |= {"predator.learning_rate": step, "predator.blur": step, "start": "attractor"}
        table = arena(keys, 20, int(1000 / step**2)).table
        distances.append((table["attack"] - table["optimal"]).abs().max())
    assert distances[1] < min(0.02, distances[0] / 2)


def test_only_the_cost_of_learning_stops_growing():
    keys = {"predator.rule": "signal", "start": "attractor"}
    short, longer = (of(arena(keys, 500, n).table, "model") for n in (3000, 6000))
    assert_near(longer, "while_learning", short["while_learning"].item())
    assert longer["beyond_optimal"].item() > 1.4 * short["beyond_optimal"].item()


@pytest.mark.parametrize(("predators", "encounters"), [(200, 200), (5, 200), (200, 3000)])
def test_a_cost_is_stated_only_once_predators_are_shown_to_have_settled(predators, encounters):
    answer = arena({"predator.rule": "signal", "start": "attractor"}, predators, encounters)
    assert (answer.findings[1].kind == "still_learning") == (encounters == 200)


def test_groups_pool_to_the_interval_of_all_predators():
    values = np.random.default_rng(1).exponential(size=23)
    groups = np.split(values, [10, 22])
    moments = np.array([(group.mean(), group.var()) for group in groups]).T
    mean, margin = curves.pooled(list(map(len, groups)), *moments)
    assert (mean, mean - margin, mean + margin) == pytest.approx(intervals.mean(values))


def test_the_interval_of_the_measured_similarity_matches_its_scatter():
    keys = {"predator.rule": "signal", "start": "attractor", "sweep": {"seed": list(range(40))}}
    rows = of(arena(keys, 50, 300).table, "mimic")
    error = (rows["k_real_high"] - rows["k_real_low"]).mean() / 4
    assert rows["k_real"].std() / error == pytest.approx(1, abs=4 / np.sqrt(2 * 39))


def test_memory_does_not_grow_with_encounters():
    peaks = []
    for encounters in (1000, 1000, 1_000_000):
        tracemalloc.start()
        arena({}, 2, encounters)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 200_000


def test_results_depend_on_neither_workers_nor_resuming(tmp_path):
    keys = {"predator.kind": "full", "sweep": {"predator.rule": ["densities", "signal"]}}
    first = arena(keys, 120, 30)
    for _ in range(2):
        again = arena(keys, 120, 30, workers=2, out=tmp_path)
        for name, table in first.tables.items():
            pd.testing.assert_frame_equal(table, again.tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("keys", "sizes", "named"),
    [
        ({"engine": "mesa"}, (), "mesa"),
        ({"predator.kind": "holling"}, (), "holling"),
        ({"predator.search_rate": 0}, (), "no prey"),
        ({"predator.kind": "full", "predator.forget_aversion": 0, **MODELS_ALONE}, (), "for ever"),
        ({}, (0, 10), "predators = 0"),
        ({}, (10, 2.5), "encounters = 2.5"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(keys, sizes, named):
    with pytest.raises(mimicry.InputError, match=named):
        arena(keys, *sizes)


def test_other_systems_are_refused():
    with pytest.raises(mimicry.InputError, match="kumazawa"):
        mimicry.arena("kumazawa")


def test_keys_that_the_arena_does_not_use_are_named():
    with pytest.warns(UserWarning, match="predator.newborn has no effect"):
        arena({"sweep": {"predator.newborn": ["taught", "naive"]}}, 1, 1)
    with pytest.warns(UserWarning, match='use start = "initial"'):
        arena({"start": "attractor", "sweep": {"prey.mimic.initial": [1, 2]}}, 1, 1)


def test_the_command_writes_a_report_that_says_what_was_left_out(tmp_path):
    changes = ["--set", "predator.rule=signal", "--set", "event.cull.at=5"]
    changes += ["--set", "event.cull.survive.model=0.5", "--predators", "10", "--encounters", "20"]
    result = CliRunner().invoke(make_app(), ["arena", "arena", "--out", str(tmp_path), *changes])
    assert result.exit_code == 0, result.exception
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "were not applied" in page and "horizon is" not in page
    assert pd.read_csv(tmp_path / "curves.csv")["encounters"].max() == 20
