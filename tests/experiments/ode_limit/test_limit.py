"""The questions about the limit, as a user asks them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm import InputError, Study
from mimicry_abm.experiments.cli.main import make_app
from mimicry_abm.experiments.ode_limit.stability import _distinct_boundaries
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.meanfield.stability.branches import Boundary

SMALL = Study("sun-ke", size=60, horizon=12, replicates=4)
NOBODY = {"prey.alternative": False} | {
    f"{name}.initial": 0 for name in ("predator", "prey.mimic", "prey.model")
}


def test_stability_follows_the_swept_rate_once_for_each_ode():
    sweep = {"size": [30, 100], "prey.alternative.flux": [0.2, 0.4, 0.6]}
    answer = mimicry.stability(Study("kikuchi", k=0.7, sweep=sweep), workers=1)
    assert answer.table["from"].tolist() == [0.2] and 0.2 < answer.table["to"][0] < 0.4
    attractors = answer.tables["attractors"].set_index("prey.alternative.flux")
    assert attractors.loc[[0.2, 0.4, 0.6], "kind"].tolist() == ["equilibrium", "cycle", "cycle"]


def test_stability_has_a_diagram_for_each_scenario(monkeypatch):
    monkeypatch.setattr("mimicry_abm.experiments.ode_limit.stability.GRID", 3)
    study = Study(scenario={"as now": {}, "few young": {"predator.breeding": 0.9}})
    rows = mimicry.stability(study, low=0.4, high=0.5, workers=1).tables["equilibria"]
    predators = rows.query("k == 0.5 and stable").set_index("scenario")["density_predator"]
    assert predators["few young"] < predators["as now"]


def test_the_size_that_noise_needs_has_no_unit_of_area():
    def needed(unit):
        alone = {"initial": 50 * unit, "capacity": 50 * unit}
        prey = {"mimic": False, "alternative": False, "model": alone}
        study = Study(size=10 / unit, replicates=0, prey=prey, predator={"initial": 0})
        return unit * mimicry.linear_noise(study, workers=1).table["size_needed"].iloc[0]

    assert needed(1000) == pytest.approx(needed(1))


def test_a_range_with_no_stable_equilibrium_says_so():
    answer = mimicry.stability("sun-ke", low=0.05, high=0.1, workers=1)
    assert answer.table.empty and answer.findings[0].facts["ranges"] == []


def test_the_gap_is_made_of_the_runs_that_run_gives():
    answer = mimicry.gap(SMALL, workers=1)
    summary = mimicry.run(SMALL, workers=1).summary.set_index("species")
    gaps = answer.table.query("quantity == 'mean density'").set_index(["source", "species"])["gap"]
    expected = (summary["abm_mean"] - summary["ode_mean"]).to_dict()
    assert gaps["total"].to_dict() == pytest.approx(expected)
    assert gaps.drop("total", level="source").groupby("species").sum().to_dict() == pytest.approx(
        expected
    )


def test_a_population_that_always_dies_out_gives_no_number():
    doomed = SMALL.set(size=2, k=0.05, horizon=100)
    table = mimicry.gap(doomed, workers=1).table.query("quantity == 'mean density'")
    assert table["gap"].isna().all() and (table["note"] == "not enough data").all()
    answer = mimicry.convergence(doomed, sizes=[1, 2, 3], workers=1)
    assert answer.table["slope"].isna().all()
    assert not any(one.facts["found"].tested for one in answer.findings if one.kind == "bias")


def test_the_error_of_one_run_falls_as_the_root_of_size():
    study = SMALL.set(k=0.7, replicates=60, horizon=2)
    answer = mimicry.convergence(study, sizes=[100, 400, 1600], workers=1)
    fits = answer.table.query("error == 'rms'")
    assert len(fits) == 4 and answer.findings[0].facts == {"kind": "holling"}
    assert ((fits["slope"] + 0.5).abs() < 0.16).all()  # four standard errors


def test_learning_is_compared_at_a_steady_number_of_predators():
    answer = mimicry.convergence(SMALL, "learning", paces=[10, 20], memories=[0.01], workers=1)
    errors = answer.tables["errors"].query("species == 'alternative'")
    assert errors["size"].tolist() == [60, 120]
    assert (errors["excess"] > 0).all()  # with no memory it believes in plenty, and spurns them


def test_noise_declines_point_by_point():
    study = Study("sun-ke", size=1000, replicates=0, sweep={"k": [0.1, 0.21, 0.5]})
    table = mimicry.linear_noise(study, workers=1).table.query("species == 'mimic'").set_index("k")
    assert "no stable equilibrium" in table.at[0.1, "declined"]
    assert "more than half" in table.at[0.21, "declined"]
    assert table["variance"].notna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("question", "study", "options", "message"),
    [
        ("stability", "kumazawa", {}, "sun-ke, sun-ke-ring or kikuchi"),
        ("stability", "sun-ke", {"along": "predator.pace"}, "not a rate of the ODE"),
        ("stability", "sun-ke", {"along": "size"}, "not a rate of the ODE"),
        ("stability", "sun-ke", {"along": "predator.kind"}, "not a rate of the ODE"),
        ("stability", "sun-ke", {"along": "predator.mortallity"}, "Did you mean"),
        ("stability", "sun-ke", {"along": "sigma"}, "no effect"),
        ("stability", "sun-ke", {"along": "predator.crowding"}, "both low and high"),
        ("stability", "sun-ke", {"low": 0.6, "high": 0.5}, "below high"),
        ("stability", "sun-ke", {"high": 2}, "not allowed"),
        ("stability", "sun-ke", {"low": np.nan}, "not allowed"),
        ("stability", NOBODY, {}, "Every species is absent"),
        ("large_size_limit", "seno-kohno", {}, "does not have"),
        ("large_size_limit", "sun-ke", {"kind": "full"}, "no states for memory"),
        ("large_size_limit", {"predator": {"pace": 1e9}}, {}, "too fast"),
        ("convergence", "sun-ke", {"sizes": [10, 100]}, "three sizes"),
        ("convergence", "sun-ke", {"sizes": [10, 100, -1]}, "not allowed"),
        ("convergence", "sun-ke", {"replicates": [8, 8]}, "one for each size"),
        ("convergence", "sun-ke", {"replicates": [8, 8, 8, 4.5]}, "whole number"),
        ("convergence", "sun-ke", {"paces": [10]}, "no effect along size"),
        ("convergence", "sun-ke", {"along": "learning", "kind": "holling"}, "do not learn"),
        ("convergence", "kumazawa", {"along": "learning"}, "does not have"),
        ("linear_noise", "sun-ke", {"kind": "learning"}, "their own memories"),
        ("linear_noise", {"k": 0.95}, {}, "no stable equilibrium"),
        ("linear_noise", {"horizon": 3}, {}, "recorded times"),
        ("gap", {"replicates": 1}, {}, "too few"),
        ("gap", "merilaita-kaitala", {}, "does not have"),
    ],
)
def test_refusals(question, study, options, message):
    with pytest.raises(InputError, match=message):
        getattr(mimicry, question)(study, workers=1, **options)


def test_a_command_writes_its_tables_and_keeps_them(tmp_path):
    arguments = ["limit", "extended", "sun-ke", "--out", str(tmp_path), "--set", "replicates=0"]
    assert CliRunner().invoke(make_app(), arguments).exit_code == 0
    means = pd.read_csv(tmp_path / "means.csv", index_col="species")
    assert means.at["mimic", "limit_equilibrium"] == pytest.approx(4.007, abs=1e-3)
    assert (tmp_path / "figures" / "trajectories.png").is_file()
    other = CliRunner().invoke(make_app(), [*arguments, "--kind", "informed"])
    assert isinstance(other.exception, InputError)


def test_a_boundary_on_two_branches_is_listed_once():
    def boundary(value, changes, density):
        there = SimpleNamespace(densities=np.array([density, 0.0]))
        return Boundary(value, "invasion", "the mimic enters", changes, there)

    found = [boundary(0.5, False, 1), boundary(0.5 + 1e-7, True, 1), boundary(0.5, False, 2)]
    kept = _distinct_boundaries(SimpleNamespace(boundaries=found, low=0, high=1))
    assert [(b.changes_stability, b.equilibrium.densities[0]) for b in kept] == [
        (False, 2),
        (True, 1),
    ]


def test_stability_marks_a_species_that_is_lost_before_the_start(monkeypatch):
    monkeypatch.setattr("mimicry_abm.experiments.ode_limit.stability.GRID", 3)
    study = mimicry.Study(k=0.1, prey={"mimic": {"growth": 0.01}})
    assert absence_at(study.points[0]).lost == ("mimic",)
    ranges = mimicry.stability(study, low=0.09, high=0.11, workers=1).table
    assert set(ranges["lost_before_start"]) == {"mimic"}


def test_convergence_says_what_the_rules_of_taste_tend_to():
    study = mimicry.Study(size=20, horizon=2, replicates=4, predator={"kind": "learning"})
    signal = study.set(predator={"rule": "signal", "learn_from": "attacks"})
    options = {"paces": [10], "memories": [1], "workers": 1}
    answer = mimicry.convergence(signal.set(recognition="abundance"), "learning", **options)
    said = {finding.kind for finding in answer.findings}
    assert {"signal_levels_off", "unshared_recognition"} <= said and "attacks_alone" not in said
    with pytest.raises(mimicry.InputError, match="pavlovian"):
        mimicry.convergence(study.set(predator={"rule": "pavlovian"}), "learning", **options)
