import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation.series import described
from mimicry_abm.analysis.presentation.style import species_colours
from mimicry_abm.analysis.presentation.subject import presenting

NAMED = {"model": False, "mimic": False, "Battus": {"role": "model"}, "Papilio": {"role": "mimic"}}
SITES = [{"site": "Fen", "k": 0.3, "size": 200}, {"site": "Moor", "k": 0.6, "size": 400}]


def test_a_renamed_species_has_the_colour_of_its_role():
    usual = species_colours(["mimic", "model", "alternative", "predator"])
    study = mimicry.Study(prey=NAMED)
    with presenting(study):
        colours = species_colours(study.points[0].parameters.species)
        assert species_colours(["Battus"]) == {"Battus": usual["model"]}
    assert list(colours.values()) == list(usual.values())


def test_a_site_is_named_in_place_of_its_keys():
    study = mimicry.Study(points=SITES, sweep={"horizon": [5, 10]})
    with presenting(study):
        assert described(study.points[-1].label) == "Moor, horizon = 10"
        assert described({"k": 0.3, "size": 400}) == "k = 0.3, size = 400"
        assert described({"k": 0.3}) == "Fen" and described({"size": 200}) == "size = 200"
    assert described({"k": 0.3, "size": 200}) == "k = 0.3, size = 200"
    assert described({"site": "signal, taught"}) == "signal, taught"


def test_a_question_names_the_sites():
    study = mimicry.Study(points=SITES, horizon=1, predator={"kind": "holling"})
    answer = mimicry.run_until(study, width=0.9, workers=1)
    assert "Fen" in answer.findings[0] and "Moor" in answer.findings[1]
    ticks = answer.figures()["estimates"].axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["Fen", "Moor"]
