"""A field study's contrasts, findings, methods and figures."""

import warnings
from functools import cache

import matplotlib as mpl
import pandas as pd
import pytest
from birth_death import lone_prey
from matplotlib.text import Text
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation import page
from mimicry_abm.analysis.statistics.false_belief import false_beliefs
from mimicry_abm.experiments.cli.terminal import print_results

CREDULOUS = {"credulous hawks": {"predator.prior": 0.02}}


@pytest.fixture(scope="module")
def snakes():
    return mimicry.run(mimicry.Study("snakes", replicates=16, scenario=CREDULOUS), workers=1)


@cache
def sections(results):
    return results._sections()


def section(results, title):
    return next(each for each in sections(results) if each.title == title)


def drawn(results, name, width=None):
    every = {each.name: each for part in sections(results) for each in part.figures}
    return every[name].drawn(width)


def test_contrasts_agree_with_the_summary(snakes):
    table = snakes.contrasts.set_index(["scenario", "species", "measure"])
    assert list(table) == ["control", "value", "difference", "low", "high"]
    assert len(table) == 3 * (4 * 3 + 1)
    summary = snakes.summary.set_index(["scenario", "species"])
    columns = {"risk": "p_extinct", "mean": "abm_mean_all", "share_lost": "share_lost"}
    for (scenario, species, measure), row in table.drop("any", level="species").iterrows():
        expected = [summary.at[(s, species), columns[measure]] for s in ("nothing done", scenario)]
        assert [row["control"], row["value"]] == pytest.approx(expected)
        assert row["low"] <= row["difference"] <= row["high"]
    corridor = table.loc["a corridor"]
    assert corridor.at[("any", "risk"), "value"] < corridor.at[("coral", "risk"), "value"] == 1


def test_restocking_is_found_to_cut_the_time_absent_though_not_the_risk(snakes, capsys):
    first = snakes.findings[0]
    assert (first.kind, first.facts["species"]) == ("against_control", "kingsnake")
    helped = {
        m: {r["name"]: r["direction"] for r in rows} for m, rows in first.facts["clear"].items()
    }
    assert helped["share_lost"]["restocked"] == -1 and "restocked" not in helped["risk"]
    assert not {"dynamics", "others", "losses"} & {each.kind for each in snakes.findings}
    assert list(section(snakes, "In short").overview["species"]) == ["kingsnake"] * 4
    print_results(snakes)
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.startswith(snakes.study.title) and all(one in printed for one in snakes.findings)


def test_false_belief_is_reported_only_where_it_spares_the_mimic(snakes):
    (found,) = false_beliefs(snakes._tables)
    assert snakes.study.compared[found.point] == "credulous hawks"
    # With no encounters, the belief is prior × capacity / (search rate × memory + prior), or more.
    assert 0.02 * 20 / 2.02 < found.believed < 0.3 and found.true == 0
    assert found.attack < 0.6 and found.informed == 1
    assert [each.facts["belief"] for each in snakes.findings if each.kind == "false_belief"] == [
        found
    ]


@pytest.mark.parametrize("kept", [0, 8], ids=["from means", "from trajectories"])
@pytest.mark.parametrize("model", [{"initial": 0.05, "turnover": 8}, {"initial": 0.1, "growth": 0}])
def test_false_belief_in_a_model_that_is_lost_by_chance_or_is_rare(model, kept):
    keys = mimicry.Study("snakes", replicates=8, keep_trajectories=kept).to_dict()
    for unwanted in ("scenario", "control", "event"):
        del keys[unwanted]
    study = mimicry.Study(keys, prey={"coral": model}, horizon=20)
    for prior, expected in ((0.05, ["kingsnake"]), (1e-7, [])):
        results = mimicry.run(study.set({"predator.prior": prior, "size": 60}), workers=1)
        assert [one.mimic for one in false_beliefs(results._tables)] == expected


def test_runs_are_paired_only_where_they_share_their_years():
    years = {"years": {"keys": ["prey.model.capacity"], "cv": 0.5, "every": 2}}
    scenarios = {"a": {}, "b": {"prey.model.growth": 3}, "c": {"seed": 2}}
    study = lone_prey(300, variation=years, scenario=scenarios, horizon=4, replicates=12)
    results = mimicry.run(study, workers=1)
    a, b, c = (rows["mean_model"].to_numpy() for _, rows in results.runs.groupby("scenario"))
    rows = results.contrasts.query("species == 'model' and measure == 'mean'")[["low", "high"]]
    tests = stats.ttest_rel(b, a), stats.ttest_ind(c, a, equal_var=False)
    for row, test in zip(rows.to_numpy(), tests, strict=True):
        assert row == pytest.approx(test.confidence_interval())


def test_a_named_row_can_be_the_control_and_its_file_goes_with_it(tmp_path):
    sites = [{"site": "Fen", "prey.model.growth": 1}, {"site": "Moor", "prey.model.growth": 2}]
    study = lone_prey(20, points=sites, sweep={"size": [1, 2]}, horizon=1, replicates=3)
    mimicry.run(study.set(control="Moor"), tmp_path, workers=1, report=False)
    table = pd.read_csv(tmp_path / "contrasts.csv")
    assert list(table)[:4] == ["scenario", "species", "size", "measure"]
    assert set(table["scenario"]) == {"Fen"} and set(table["size"]) == {1, 2}
    assert mimicry.run(study, tmp_path, workers=1, report=False).contrasts.empty
    assert not (tmp_path / "contrasts.csv").exists()


def test_the_methods_list_only_the_parameters_in_use(snakes):
    table = section(snakes, "Methods").tables["Parameters"].set_index("key")
    assert table.at["predator.search_rate", "unit"] == "km² per year"
    assert table.at["predator.prior", "value"] == "0.0002 (credulous hawks: 0.02)"
    assert table.at["event.restock.add.kingsnake", "value"] == "none (restocked: 2)"
    unused = {"predator.blur", "predator.crowding", "prey.coral.k", "prey.alternative.growth"}
    assert not unused & set(table.index)


def test_the_methods_give_the_values_of_a_users_class_and_no_built_in_rule():
    class Eager(mimicry.Predator):
        parameters = {"eagerness": 0.3125}

    study = mimicry.Study(size=5, horizon=1, replicates=1, predator_class=Eager)
    table = section(mimicry.run(study, workers=1), "Methods").tables["Parameters"].set_index("key")
    assert table.at["predator.eagerness", "value"] == "0.3125"
    assert not {"predator.rule", "predator.prior"} & set(table.index)
    both = mimicry.run(study.set(predator_class={"ours": None, "eager": Eager}), workers=1)
    world = section(both, "In short").text.facts["w"]
    assert (world.rules, len(world.classes)) == (["densities"], 1)


def test_at_85_mm_no_text_collides_or_leaves_the_figure(snakes):
    figure = drawn(snakes, "headline", 85)
    assert figure.get_figwidth() == pytest.approx(85 / 25.4)
    assert not any(len(line.get_xdata()) > 1 for axes in figure.axes for line in axes.lines)
    figure.draw_without_rendering()
    texts = [text for axes in figure.axes for text in (axes.title, axes.xaxis.label, *axes.texts)]
    texts += [text for axes in figure.axes for text in axes.get_yticklabels()]
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    with pytest.raises(mimicry.InputError, match="mm"):
        snakes.figures(width=3.3)


def test_figures_follow_the_users_theme_and_take_a_log_axis(snakes):
    before = dict(mpl.rcParams)
    with mpl.rc_context({"font.size": 13, "axes.facecolor": "#eeeeff", "axes.grid": True}):
        figure = drawn(snakes, "headline", 170)
    axes = figure.axes[2]
    assert axes.xaxis.label.get_fontsize() == 13
    assert mpl.colors.to_hex(axes.get_facecolor()) == "#eeeeff"
    for each in (axes, drawn(snakes, "trajectories").axes[0]):
        each.set(xscale="log", xlim=(1e-3, 1e3))
        assert all(text.get_parse_math() for text in each.get_xticklabels(which="both"))
    assert dict(mpl.rcParams) | {"backend": 0} == before | {"backend": 0}


def test_letters_that_no_font_has_get_one_warning():
    study = lone_prey(20, labels={"model": "Пчела \U00016f00"}, horizon=1, replicates=0)
    results = mimicry.run(study, workers=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figures = page.figures([section(results, "Abundance")])
        figures["abundance"]._repr_png_()
    assert [str(each.message).count("\U00016f00") for each in caught] in ([1], [])
    assert not any("П" in str(each.message) for each in caught)
    assert any("Пчела" in text.get_text() for text in figures["abundance"].findobj(Text))
