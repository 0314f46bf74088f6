"""What is said of a species lost before the start, of a few survivors, and of a safe range."""

import numpy as np
import pytest
from birth_death import exact_risk, lone_prey

import mimicry_abm as mimicry
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.points import verdicts
from mimicry_abm.experiments.cli.terminal import print_results
from mimicry_abm.experiments.results.absences import absence_at

# A predator that dies this fast cannot live on these prey, so the ODE loses it as it settles.
KEY = "predator.mortality"
SMALL = mimicry.Study(predator={"kind": "holling"}, size=20, horizon=5, replicates=4)
STARVED = SMALL.set({KEY: 5})
SAID = "Before the runs began, the ODE lost predator"


def assert_figures_name_the_loss(figures):
    assert figures
    for figure in figures:
        assert "lost predator" in " ".join((figure.get_supxlabel() + figure.get_suptitle()).split())


def test_a_lost_species_is_told_from_one_that_starts_at_zero():
    (point,) = STARVED.set({"prey.mimic.initial": 0}).points
    assert absence_at(point)[:2] == (("predator",), ("mimic",))
    assert not absence_at(STARVED.set(start="initial").points[0]).species
    trace = mimicry.Study("merilaita-kaitala").set({"prey.cryptic.growth": 0, "settle": 2000})
    assert {"cryptic", "aposematic"} <= set(absence_at(trace.points[0]).lost)


def test_a_study_reports_a_lost_species(capsys):
    results = mimicry.run(STARVED.set({"prey.mimic.initial": 0}), workers=1)
    summary = results.summary
    notes = summary.set_index("species")["note"]
    assert (notes["predator"], notes["mimic"]) == ("absent; lost before the runs began", "absent")
    assert set(summary["lost_before_start"]) == {"predator"}
    lost, dynamics, *_, others = results.findings
    assert (lost.kind, lost.facts["places"]) == ("lost", {"": ["predator"]})
    assert dynamics.facts["states"] == {("steady", ("predator",)): 1}
    assert others.facts["left_out"] == {"": ["mimic"]}
    assert_figures_name_the_loss(results.figures().values())
    print_results(results)
    assert "already lost" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("question", "empty"),
    [
        ("survival", "risk"),
        ("safe_size", "safe_size"),
        ("run_until", "estimate"),
        ("rare_extinction", "risk"),
        ("large_size_limit", None),
    ],
)
def test_each_question_reports_a_lost_species(question, empty):
    answer = getattr(mimicry, question)(STARVED, workers=1)
    assert answer.findings[0].startswith(SAID)
    for table in answer.tables.values():
        assert (table["lost_before_start"] == "predator").all()
    assert empty is None or np.isnan(answer.table.at[0, empty])
    if question not in ("safe_size", "rare_extinction"):
        assert_figures_name_the_loss(answer.figures().values())


@pytest.mark.parametrize("species", ["any", "model"])
def test_a_point_with_a_lost_species_is_never_stable_or_safe(species):
    study = STARVED.set({f"sweep.{KEY}": [5, 6], "sweep.size": [20]})
    answer = mimicry.risk_map(study, along=KEY, species=species, workers=1)
    assert set(answer.table["theory"]) == {"extinction"}
    assert "stable" not in " ".join(answer.findings)
    answer = mimicry.safe_range(study, along=KEY, species=species, risk=0.5, workers=1)
    assert answer.table["safe_from"].isna().all()
    assert set(answer.tables["trials"]["verdict"]) == {"unsafe"}
    assert_figures_name_the_loss(answer.figures().values())
    assert mimicry.safe_size(STARVED, species=species, workers=1).table["safe_size"].isna().all()


def test_no_verdict_rests_on_a_few_survivors(capsys):
    study = lone_prey(3, turnover=1, horizon=3, replicates=100)
    results = mimicry.run(study, workers=1)
    row = results.summary.iloc[0]
    assert 4 <= row["survivors"] < 50 and row["note"] == "few survivors"
    assert verdicts(results.summary, Budget())["verdict"][0] == "unknown"
    print_results(results)
    assert f"{row['abm_mean_all']:.3g}*" in capsys.readouterr().out
    means = mimicry.large_size_limit(study, workers=1).table.iloc[0]
    assert means["survivors"] == row["survivors"] and np.isnan(means["abm_mean"])
    assert mimicry.gap(study, workers=1).tables["kinds"]["abm_mean"].isna().all()
    errors = mimicry.convergence(study, sizes=[1, 5, 10], workers=1).tables["errors"]
    assert errors["bias"].isna().tolist() == [True, False, False]
    until = mimicry.run_until(study, of="mean", species="model", width=5, workers=1)
    assert until.table["estimate"].isna().all() and "unusual sample" in until.findings[0]


def test_a_short_size_search_still_finds_a_safe_size():
    study = lone_prey(1, turnover=1, horizon=10, sweep={"seed": range(6)})
    table = mimicry.safe_size(study, risk=0.2, largest=100, max_replicates=200, workers=1).table
    assert table["safe_size"].notna().all()
    assert exact_risk(table["safe_size"].median(), 10, 1) < 0.2


def test_the_safe_range_holds_the_values_that_its_table_shows_to_be_safe():
    """Each seed is a search. One value is safe at once, and its neighbours need more runs."""
    key, capacities = "prey.model.capacity", [3, 12.5, 13, 13.5, 30]
    assert 0.05 < exact_risk(13, 10, 1, start=8) < 0.12
    study = lone_prey(8, turnover=1, horizon=10, sweep={key: capacities, "seed": range(4)})
    answer = mimicry.safe_range(study, along=key, risk=0.2, max_replicates=300, workers=1)
    trials = answer.tables["trials"]
    stated = trials.merge(answer.table, on="seed").eval(f"safe_from <= `{key}` <= safe_to")
    inside = stated.groupby(trials.reset_index().merge(answer.table, on="seed")["index"]).any()
    assert (inside == (trials["verdict"] == "safe")).all()
    clear = trials[key].isin(capacities) & (trials["risk_high"] < 0.2) & (trials["runs"] < 300)
    assert clear.sum() > 4 and inside[clear].all()
