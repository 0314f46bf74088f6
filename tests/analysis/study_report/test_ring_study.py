"""The report of a field study with several focal species."""

import pytest

import mimicry_abm as mimicry


@pytest.fixture(scope="module")
def ring():
    release = {"event": {"release": {"at": 10, "every": 20, "add": {"Episyrphus": 1.5}}}}
    study = mimicry.Study(
        "hoverflies", horizon=60, replicates=4, focus=["Temnostoma", "Episyrphus"]
    )
    study = study.set({"prey.Temnostoma.value": -0.001}, scenario={"released": release})
    return mimicry.run(study, workers=1)


def test_each_mimic_is_named_for_its_kind_of_mimicry(ring):
    world = ring._sections()[0].text.facts["w"]
    assert (world.batesian, world.mullerian) == (["Episyrphus"], ["Temnostoma"])


def test_focal_species_share_a_panel_for_each_measure(ring):
    figure = ring._sections()[0].figures[0].drawn(85)
    assert len(figure.axes) == 3
    assert len(figure.legends[0].get_texts()) == 2


def test_a_share_of_time_that_is_always_zero_is_not_known_exactly(ring):
    rows = ring.summary.query("species == 'Episyrphus'")
    assert (rows["share_lost"] == 0).all()
    assert rows["share_lost_high"].tolist() == pytest.approx([1 - 0.025 ** (1 / 4)] * len(rows))


@pytest.mark.parametrize(("winter", "drifts"), [(165, False), (200, True), (530, False)])
def test_seasons_that_drift_apart_get_a_warning(winter, drifts):
    study = mimicry.Study("field").set({"variation.winter.lengths": [200, winter]})
    assert any("variation.winter" in text for text in study.cautions()) == drifts
