"""A report claims a false effect at most 5% of the time, and still finds real ones.

Each study is run once with many replicates. Each block of them is then an independent study.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.contrasts import contrast
from mimicry_abm.analysis.statistics.points import verdicts
from mimicry_abm.analysis.statistics.summary import summarise
from mimicry_abm.analysis.study_report.findings import VERDICTS, all_findings

pytestmark = pytest.mark.filterwarnings("ignore:Very few|.*has no effect here")

STUDIES, RUNS = 30, 40
# With no predator, neither prey is likelier to go first, the chemostat's mean is the ODE's, and no
# key of handling changes more than the random stream.
PREY = {"capacity": 5, "initial": 5, "turnover": 1}
WORLD = mimicry.Study(
    start="initial",
    size=1,
    horizon=2,
    predator={"kind": "holling", "initial": 0},
    prey={"mimic": PREY, "model": PREY, "alternative": {"supply": 2, "initial": 2}},
)
IDLE, OTHER = "prey.model.handling", "prey.mimic.handling"
YEARS = {"years": {"keys": ["prey.model.capacity", "prey.mimic.capacity"], "cv": 0.8, "every": 2}}
RETURNING = {"prey.mimic.immigration": 0.3, "prey.model.immigration": 0.3}
SCENARIOS = {f"scenario {n}": {IDLE: n} for n in range(1, 6)}
SEEDS = {"seed": range(12)}
# Nor is there selection without a cost, so k only drifts from the middle of its ladder.
MUTATION = "prey.mimic.mutation"
DRIFTING = WORLD.set({"prey.mimic.classes": 5}, sweep={MUTATION: [0, 0.1, 0.5], IDLE: range(1, 5)})
NULL = {
    "one key": WORLD.set(sweep={IDLE: range(1, 22)}),
    "two keys": WORLD.set(sweep={IDLE: range(1, 7), OTHER: range(1, 6)}),
    "table": WORLD.set(points=[{"site": f"site {n}", IDLE: n, OTHER: n} for n in range(1, 16)]),
    "scenarios": WORLD.set(RETURNING, scenario=SCENARIOS),
    "paired scenarios": WORLD.set(scenario=SCENARIOS, variation=YEARS, focus=["mimic"]),
    "neutral evolution": DRIFTING,
    "kumazawa": mimicry.Study("kumazawa", size=20, horizon=30, sweep=SEEDS),
    "seno-kohno": mimicry.Study(
        "seno-kohno", size=1, horizon=1, prey={"model": {"initial": 45}}, sweep=SEEDS
    ),
    "merilaita-kaitala": mimicry.Study(
        "merilaita-kaitala",
        size=200,
        horizon=40,
        mutant_share=0.2,
        prey={"aposematic": {"detectability": 0.5}},
        sweep=SEEDS,
    ),
}


def reports(study, count=STUDIES):
    """The findings, summary and verdicts of each block of replicates."""
    study = study.set(replicates=count * RUNS, keep_trajectories=0)
    whole = mimicry.run(study, workers=1)._tables
    for _, runs in whole.runs.groupby(whole.runs["replicate"] // RUNS):
        summary = summarise(tables := replace(whole, runs=runs.reset_index(drop=True)))
        yield all_findings(tables, summary), summary.join(verdicts(summary, VERDICTS))


def claims_that_k_moved(finding):
    return any(finding.facts[claim] for claim in ("rose", "fell", "higher"))


def claims_an_effect(findings, summary):
    for finding in findings:
        if finding.kind in ("shape", "trend", "differs", "false_belief"):
            return True
        if finding.kind == "moved_at_points" and claims_that_k_moved(finding):
            return True
        if finding.kind == "effect_on_risk" and finding.facts["effects"][0]["cases"]:
            return True
        if finding.kind == "against_control" and finding.facts["clear"]:
            return True
    if "alternative" not in set(summary["species"]):
        return False
    first = any(finding.facts["first"] for finding in findings if finding.kind == "losses")
    return (
        first or summary.query("species == 'alternative'")["verdict"].isin(["above", "below"]).any()
    )


@pytest.mark.parametrize("design", NULL)
def test_a_null_study_seldom_claims_an_effect(design):
    found = list(reports(NULL[design]))
    false = sum(bool(claims_an_effect(*report)) for report in found)
    first = found[0][0][0]
    print(f"{design}: {false} of {STUDIES} reports claim an effect. {first}")
    assert stats.binomtest(false, STUDIES, 0.05, alternative="greater").pvalue > 0.01
    assert 0.05 < first.facts.get("overall", 0.5) < 0.95  # or there would be no noise to mistake


def test_the_null_studies_would_fail_with_no_allowance_for_picking(monkeypatch):
    monkeypatch.setattr(Budget, "split", lambda self, claims: Budget())
    false = sum(bool(claims_an_effect(*report)) for report in reports(NULL["two keys"], 10))
    assert stats.binomtest(false, 10, 0.05, alternative="greater").pvalue < 0.01


REAL = {
    "one key": WORLD.set(sweep={"prey.model.turnover": np.linspace(0, 6, 21)}),
    "table": WORLD.set(points=[{"site": f"site {n}", "size": n, IDLE: n} for n in (0.5, 1, 2, 4)]),
    "scenarios": WORLD.set(scenario=SCENARIOS | {"smaller": {"size": 0.4}}, focus=["mimic"]),
}


@pytest.mark.parametrize("design", REAL)
def test_a_real_effect_is_found(design):
    found = sum(bool(claims_an_effect(*report)) for report in reports(REAL[design], 10))
    print(f"{design}: found in {found} of 10")
    assert found >= 8


def test_the_findings_on_k_would_fail_with_no_allowance_for_picking(monkeypatch):
    monkeypatch.setattr(Budget, "split", lambda self, claims: Budget())
    false = sum(claims_that_k_moved(findings[0]) for findings, _ in reports(DRIFTING))
    assert stats.binomtest(false, STUDIES, 0.05, alternative="greater").pvalue < 0.01


def test_the_fall_of_a_costly_k_is_found_and_so_is_the_rescue_that_it_brings():
    """At the starting k, the cost is above the mimic's growth rate."""
    mimic = {"classes": 3, "cost": 6}
    study = WORLD.set(prey={"mimic": mimic}, size=4, horizon=8, sweep={MUTATION: [0, 0.2]})
    found = [findings[:2] for findings, _ in reports(study, 10)]
    assert sum(on_k.facts["direction"] == -1 for on_k, _ in found) >= 8
    assert sum(list(risk.facts["effects"][0]["cases"]) == [-1] for _, risk in found) >= 8


def test_the_demos_u_is_found():
    first = mimicry.run(mimicry.Study("demo", keep_trajectories=0)).findings[0]
    assert (first.kind, first.facts["shape"], first.facts["key"]) == ("shape", "dip", "k")


@pytest.mark.parametrize("shared", [0, 0.8], ids=["independent", "paired"])
@pytest.mark.parametrize("risks", [(0, 0.1), (0.05, 0.05), (0.3, 0.6), (0.9, 1), (0.5, 0.5)])
def test_contrasts_cover_the_truth(risks, shared):
    """Years explain `shared` of the variance. A run with a loss is absent for half its time."""
    rng, draws = np.random.default_rng(1), {"risk": 1000, "mean": 1000, "share_lost": 200}
    for measure, count in draws.items():
        covered = 0
        for _ in range(count):
            luck = np.sqrt(shared) * rng.normal(size=32) + np.sqrt(1 - shared) * rng.normal(
                size=(2, 32)
            )
            values = lost = (special.ndtr(luck) < np.array(risks)[:, None]).astype(float)
            truth = risks[0] - risks[1]
            if measure == "mean":
                values = np.exp(luck / 2) + lost
            elif measure == "share_lost":
                values, truth = lost * rng.random((2, 32)), truth / 2
            found = contrast(measure, values[0], values[1], bool(shared), Budget())
            covered += found.low <= truth <= found.high
        print(f"{measure} at {risks}, shared {shared}: coverage {covered / count:.3f}")
        # Rare losses in one scenario alone skew the differences, and the manual gives that limit.
        skewed = measure == "mean" and risks in ((0, 0.1), (0.9, 1))
        stated = 0.92 if skewed else 0.95
        assert covered / count > stated - 3 * np.sqrt(stated * (1 - stated) / count)
