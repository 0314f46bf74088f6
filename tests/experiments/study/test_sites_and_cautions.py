"""Site names, the display of a study, and the warning about small populations."""

import tomllib

import pandas as pd
import pytest

from mimicry_abm import InputError, Study, load, run
from mimicry_abm.experiments.study import catalog, cautions

SITES = pd.DataFrame({"site": ["<b>Fen</b>", None], "k": [0.2, 0.4]})


def test_names_follow_their_points_and_change_no_seed(tmp_path):
    study = Study(points=SITES, sweep={"size": [30, 40]}, replicates=0, horizon=2)
    assert study.names == ["<b>Fen</b>", "<b>Fen</b>", "row 2", "row 2"]
    assert Study(tomllib.loads(study.to_toml())).names == study.names
    plain = study.set(points=SITES[["k"]])
    assert plain.names is None
    assert [point.name for point in plain.points] == [point.name for point in study.points]
    assert study.set(k=0.5).names is None
    assert Study(points=pd.DataFrame({"k": [0.2, 0.4]}, index=["a", "b"])).names == ["a", "b"]


def test_a_stored_folder_keeps_the_names(tmp_path):
    study = Study(points=SITES, system="sun-ke", replicates=0, horizon=2, start="initial")
    run(study, tmp_path, workers=1)
    assert load(tmp_path).study.names == study.names


def test_two_sites_with_the_same_values_need_different_seeds():
    twins = pd.DataFrame({"site": ["Fen", "Moor"], "k": 0.2})
    with pytest.raises(InputError, match=r"sites Fen and Moor .* add a column seed"):
        Study(points=twins)
    assert len({point.identity for point in Study(points=twins.assign(seed=[1, 2])).points}) == 2


def test_the_display_escapes_text():
    page = Study(points=SITES, prey={"<i>": {"role": "alternative"}})._repr_html_()
    assert "&lt;b&gt;Fen" in page
    assert "<b>Fen" not in page
    assert "<i>" not in page


def test_few_predators_are_explained_once():
    study = Study({"predator.initial": 1}, start="initial", size=20, sweep={"k": [0.2, 0.4]})
    (caution,) = study.cautions()
    assert "predator starts with 2," in caution
    assert "predator.pace (10)" in caution
    (caution,) = study.set({"sweep.size": [30, 20, 500]}).cautions()
    assert "starts with 2 at k = 0.2, size = 20 (4 of 6 points" in caution
    assert "at most about 3" in study.set(start="attractor", size=1).cautions()[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"predator.initial": 0},
        {"size": 1, "replicates": 0},
        {"prey.mimic.initial": 0.001, "size": 1000},
        {"prey.alternative.initial": 0.002, "size": 1000},
    ],
)
def test_deliberate_small_numbers_get_no_caution(keys):
    assert Study(keys, start="initial").cautions() == []


@pytest.mark.parametrize("preset", list(catalog.presets()))
def test_presets_start_with_enough_individuals(preset):
    assert list(cautions.few_individuals(Study(preset).points, "")) == []


@pytest.mark.parametrize("system", ["sun-ke", "sun-ke-ring", "kikuchi"])
def test_the_bounds_lie_above_the_attractor(system):
    parameters = Study(system).points[0].parameters
    assert (parameters.starting_densities() <= cautions._highest_means(parameters)).all()
