"""A question's whole report claims a false effect at most 5% of the time, and finds a real one.

Each function asks a question of a study with a given seed, with or without an effect, and says
whether the findings claim one.
"""

import numpy as np
import pytest
from birth_death import exact_risk, lone_prey
from scipy import stats

import mimicry_abm as mimicry

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

IDLE = "prey.model.handling_survived"  # no prey survives an attack, so it changes only the seeds
RISK = float(exact_risk(3, 3))

# With no predator, chemostat prey are linear: the ODE is their exact mean at any size, and the
# linear noise approximation is their exact variance.
_INFLOW = {"recruitment": "chemostat", "flux": 2, "supply": 4, "initial": 4}
LINEAR = mimicry.Study(
    size=5,
    horizon=20,
    record_every=0.5,
    discard=0.2,
    replicates=8,
    start="initial",
    predator={"kind": "holling", "initial": 0, "mortality": 100},
    prey={"mimic": _INFLOW, "model": _INFLOW, "alternative": _INFLOW},
    sweep={IDLE: [0, 1]},
)
# A few logistic prey are on average well below the ODE's density, and more variable.
CROWDED = lone_prey(10, turnover=1, horizon=10, record_every=0.5, discard=0.3, replicates=400)


def kinds(answer):
    return [finding.kind for finding in answer.findings]


def any_clear(answer):
    return any(one.facts["found"].clear for one in answer.findings if "found" in one.facts)


def sensitivity(seed, effect, method="sobol"):
    whole = {"from": 0, "to": 1}
    ranges = {IDLE: whole, "k" if effect else "prey.mimic.handling_survived": whole}
    study = mimicry.Study(size=4, horizon=4, replicates=2, seed=seed, ranges=ranges)
    study = study.set(start="initial", predator={"kind": "holling", "initial": 20})
    if effect:
        study = study.set(size=40)  # at size 4, chance hides k from so few samples
    return "effects" in kinds(mimicry.sensitivity(study, samples=24, method=method, workers=1))


def morris(seed, effect):
    return sensitivity(seed, effect, "morris")


def risk_map(seed, effect):
    """Every cell's risk is exactly the level."""
    study = lone_prey(3, horizon=3, replicates=60, sweep={"size": [1]})
    study = study.set({"sweep.seed": range(20 * seed, 20 * seed + 20)})
    answer = mimicry.risk_map(study, along="seed", risk=RISK / 8 if effect else RISK, workers=1)
    return "stable_yet_lost" in kinds(answer)


def changing_map(seed, effect):
    study = lone_prey(
        3, horizon=3, replicates=60, seed=seed, event={"cull": {"at": 1, "survive": {"model": 0.8}}}
    )
    study = study.set(sweep={IDLE: range(6), "size": [1, 4] if effect else [1]})
    return mimicry.risk_map(study, along=IDLE, workers=1).findings[0].facts["clear"]


def survival(seed, effect):
    """The mimic and the model are alike, so neither usually goes first."""
    alike = {"capacity": 3, "initial": 3, "growth": 2}
    study = mimicry.Study(size=1, horizon=5, replicates=50, seed=seed, start="initial")
    study = study.set(
        predator={"kind": "holling", "initial": 0}, prey={"mimic": alike, "model": alike}
    )
    study = study.set(sweep={"size": [1, 2, 3]} if effect else {IDLE: range(12)})
    findings = mimicry.survival(study, workers=1).findings
    return any(one.kind == "differs" or one.facts.get("places") for one in findings)


def safe_range(seed, effect):
    """The risk is just above the level at every value."""
    study = lone_prey(3, horizon=3, seed=seed, sweep={IDLE: [0, 1]})
    options = {"risk": 2 * RISK if effect else 0.99 * RISK, "max_replicates": 200, "workers": 1}
    return mimicry.safe_range(study, along=IDLE, **options).table["safe_from"].notna().any()


def run_until(seed, effect):
    """Its one claim is the interval."""
    row = mimicry.run_until(lone_prey(3, horizon=3, seed=seed), width=0.15, workers=1).table.iloc[0]
    return not row["low"] <= (2 * RISK if effect else RISK) <= row["high"]


def gap(seed, effect):
    return "gap" in kinds(mimicry.gap((CROWDED if effect else LINEAR).set(seed=seed), workers=1))


def convergence(seed, effect):
    study = (CROWDED if effect else LINEAR).set(seed=seed)
    sizes = [0.6, 0.8, 1] if effect else [5, 10, 20]
    return any_clear(mimicry.convergence(study, sizes=sizes, workers=1))


def linear_noise(seed, effect):
    study = CROWDED.set(replicates=2000) if effect else LINEAR  # a variance needs many runs
    return any_clear(mimicry.linear_noise(study.set(seed=seed), workers=1))


def large_size_limit(seed, effect):
    study = (CROWDED if effect else LINEAR).set(seed=seed)
    return any_clear(mimicry.large_size_limit(study, kind="informed", workers=1))


def arena(seed, effect):
    """Predators that know the densities are optimal, and the others differ in nothing."""
    sweep = {"k": [0.2, 0.5, 0.8]} if effect else {IDLE: range(6)}
    start = "attractor" if effect else "initial"  # k matters little at the initial densities
    study = mimicry.Study(start=start, seed=seed, sweep=sweep)
    options = {"predators": 30, "encounters": 200, "workers": 1}
    learning = mimicry.arena(study.set(predator={"kind": "learning", "rule": "signal"}), **options)
    informed = mimicry.arena(study.set(predator={"kind": "informed"}), **options)
    return "differs" in kinds(learning) or any_clear(informed)


#: The number of reports with no effect. The slower questions have fewer.
REPORTS = {
    **dict.fromkeys([sensitivity, morris, linear_noise], 30),
    **dict.fromkeys([risk_map, changing_map, survival, safe_range, arena], 40),
    **dict.fromkeys([gap, convergence, large_size_limit, run_until], 60),
}


@pytest.mark.parametrize("claims", REPORTS, ids=lambda function: function.__name__)
def test_a_report_seldom_claims_a_false_effect_and_finds_a_real_one(claims, plot):
    false = [claims(seed, False) for seed in range(1, REPORTS[claims] + 1)]
    real = [claims(seed, True) for seed in range(1, 6)]
    ((axes,),) = plot()
    axes.bar(["no effect", "a real one"], [np.mean(false), np.mean(real)])
    axes.axhline(0.05, color="k", ls="--")
    axes.set(ylabel="share of reports that claim an effect", ylim=(0, 1))
    print(f"{claims.__name__}: {sum(false)} of {len(false)} false, {sum(real)} of 5 real")
    assert stats.binomtest(int(sum(false)), len(false), 0.05, "greater").pvalue > 0.001
    assert sum(real) >= 4
