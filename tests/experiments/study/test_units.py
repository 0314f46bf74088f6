"""A study in the user's own units takes no default that is in the papers' units."""

import re

import pytest
from typer.testing import CliRunner

from mimicry_abm import InputError, Study
from mimicry_abm.experiments.cli.main import make_app
from mimicry_abm.experiments.study.keys import leaves, nested

UNITS = {"time": "day", "area": "ha"}


def missing(*sources, **keys):
    """The keys that the error lists, with their units."""
    with pytest.raises(InputError, match="Give each of these keys") as refusal:
        Study(*sources, **keys)
    return dict(re.findall(r"^  (.+?) \((.+?)\): \w", str(refusal.value), re.MULTILINE))


def test_one_error_lists_every_missing_key_with_its_unit():
    found = missing(units=UNITS, size=5, predator={"kind": "holling"}, prey={"alternative": False})
    logistic = {"handling": "day", "growth": "per day", "capacity": "per ha", "initial": "per ha"}
    assert found == {
        "horizon": "day",
        "record_every": "day",
        "predator.pace": "no unit",
        "predator.search_rate": "ha per day",
        "predator.mortality": "per day",
        "predator.initial": "per ha",
        "prey.mimic.value": "no unit",  # the model's default is 0
        **{f"prey.{x}.{key}": unit for x in ("mimic", "model") for key, unit in logistic.items()},
    }


def test_a_key_is_needed_once_a_scenario_or_a_swept_value_uses_it():
    believing = {"predator.memory": "day", "predator.prior": "ha"}
    assert missing("field", scenario={"new": {"predator.rule": "densities"}}) == believing
    assert missing("field", sweep={"predator.rule": ["pavlovian", "densities"]}) == believing
    given = {"predator": {"rule": "densities", "memory": 10}}
    assert missing("field", scenario={"new": given}) == {"predator.prior": "ha"}
    assert Study("field", scenario={"new": given}, sweep={"predator.prior": [1]}).units == UNITS
    rain = {"rain": {"keys": ["prey.purple.capacity"], "cv": 0.2}}
    assert missing("field", variation=rain) == {"variation.rain.every": "day"}


@pytest.mark.parametrize("preset", ["field", "hoverflies", "snakes"])
def test_a_written_out_study_is_the_same_and_hides_no_default(preset):
    study = Study(preset)
    assert not study.cautions()
    assert Study(study.to_dict()).points == study.points
    assert "predator.forgetting" in missing(
        nested({p: v for p, v in leaves(study.to_dict()) if p != ("predator", "forgetting")}),
        predator={"rule": "signal"},
    )


def test_a_default_that_was_unused_is_not_written_out_as_given():
    assert "predator.memory" in missing(Study("field").to_dict(), predator={"rule": "signal"})


def test_keys_and_columns_have_units():
    study = Study("snakes", sweep={"k": [0.5, 0.8]})
    expected = {
        "size": "km²",
        "time": "year",
        "k": "",
        "predator.prior": "km²",
        "prey.kingsnake.immigration": "per km² per year",
        "event.restock.add.kingsnake": "per km²",
        "event.restock.every": "year",
        "extinct_kingsnake": "year",
        "mean_kingsnake": "per km²",
        "mean_attack_kingsnake": "",
        "share_lost": "",
    }
    assert {name: study.unit(name) for name in expected} == expected
    assert Study().unit("predator.mortality") == ""
    assert Study().unit("predator.mortality", abstract=True) == "per unit of time"


def test_a_system_without_dimensions_refuses_units():
    with pytest.raises(InputError, match=r"seno-kohno has no \[units\]"):
        Study("seno-kohno", units=UNITS)


def test_a_dry_run_lists_the_defaults_in_use():
    def dry_run(*arguments):
        return CliRunner().invoke(make_app(), ["run", *arguments, "--dry-run"]).output

    listed = dry_run("demo", "--set", "prey.model.growth=2")
    assert "prey.mimic.growth=2" in listed
    assert "prey.model.growth" not in listed
    assert "predator.forgetting" not in listed  # the rule "densities" has no use for it
    assert "Defaults" not in dry_run("field")
