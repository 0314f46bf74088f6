"""Print the tables of findings.md: each finding at the defaults, and at ten nearby values.

Run it as ``python docs/findings.py``. To try a finding for your own community, edit NEARBY.
"""

import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

import mimicry_abm as mimicry

Row = dict[str, float]

NEARBY: dict[str, dict[str, Any]] = {
    "the defaults": {},
    "mimic's `value` 1.2": {"prey.mimic.value": 1.2},
    "mimic's `value` 2": {"prey.mimic.value": 2},
    "`growth` 1.5": {"prey.mimic.growth": 1.5, "prey.model.growth": 1.5},
    "`growth` 2.5": {"prey.mimic.growth": 2.5, "prey.model.growth": 2.5},
    "`capacity` 7.5": {"prey.mimic.capacity": 7.5, "prey.model.capacity": 7.5},
    "`capacity` 12.5": {"prey.mimic.capacity": 12.5, "prey.model.capacity": 12.5},
    "`mortality` 0.6": {"predator.mortality": 0.6},
    "`mortality` 0.9": {"predator.mortality": 0.9},
    "`pace` 5": {"predator.pace": 5},
    "`pace` 20": {"predator.pace": 20},
}


def risk(study: mimicry.Study, loss_of: str) -> float:
    """The percentage of runs with this loss. NaN if the ODE lost a species before they began."""
    results = mimicry.run(study.set(keep_trajectories=0), report=False, progress=False)
    if results.summary["lost_before_start"].fillna("").any():
        return float("nan")
    runs = results.runs.query("replicate >= 0")
    if (runs["status"] != "ok").any():
        raise RuntimeError(runs["error"].dropna().iloc[0])
    species = ["mimic", "model", "predator"] if loss_of == "any" else [loss_of]
    return 100 * runs[[f"extinct_{name}" for name in species]].notna().any(axis=1).mean()


def stable_yet_lost(study: mimicry.Study) -> Row:
    """The risk of any loss, for poor mimics and for the best with which the ODE is stable."""
    study = study.set({"size": 30, "predator.kind": "holling"})
    tenths = {"k": [tenth / 10 for tenth in range(11)], "size": [30]}
    theory = mimicry.risk_map(study.set(sweep=tenths, replicates=1), progress=False).table
    edge = theory.query("theory == 'stable'")["k"].max()
    return {
        "k = 0.1": risk(study.set(k=0.1), "any"),
        "k = 0.4": risk(study.set(k=0.4), "any"),
        "last stable k": edge,
        "risk there": risk(study.set(k=edge), "any"),
        "with `full` predators": risk(study.set({"k": edge, "predator.kind": "full"}), "any"),
    }


def search_images(study: mimicry.Study) -> Row:
    """The percentage by which images change the mimic's equilibrium in a large population."""
    study = study.set(sweep={"k": [0.3, 0.8]}, replicates=0, horizon=1)
    limit = mimicry.large_size_limit(study, kind="search-image", progress=False).table
    return {
        f"k = {row.k}": 100 * (row.limit_equilibrium / row.ode_mean - 1)
        for row in limit.query("species == 'mimic'").itertuples()
    }


def bad_years(study: mimicry.Study) -> Row:
    """The risk of any loss as the food of all prey varies more between years."""
    study = study.set({"size": 20, "horizon": 50, "predator.kind": "holling"})
    food = ["prey.mimic.capacity", "prey.model.capacity", "prey.alternative.supply"]
    return {
        f"`cv` {cv}": risk(study.set(variation={"years": {"keys": food, "cv": cv}}), "any")
        for cv in (0, 0.3, 0.6)
    }


def learning(study: mimicry.Study) -> Row:
    """The risk of losing a middling and a perfect mimic to predators that learn by taste."""
    study = study.set({"size": 50, "predator.kind": "learning"})
    rules: dict[str, dict[str, Any]] = {
        "`signal`": {"predator.rule": "signal"},
        "`pavlovian`": {"predator.rule": "pavlovian"},
        "palatability 0.2": {"predator.rule": "pavlovian", "prey.model.palatability": 0.2},
    }
    return {
        f"{rule}, k = {k}": risk(study.set(keys, k=k), "mimic")
        for rule, keys in rules.items()
        for k in (0.5, 1)
    }


def model_lost(study: mimicry.Study) -> Row:
    """The risk of losing a poor and a good mimic within 30 units of time of the model's removal."""
    removal = {"removal": {"at": 0, "survive": {"model": 0}}}
    study = study.set(size=100, horizon=30, event=removal)
    predators: dict[str, dict[str, Any]] = {
        "true densities": {"predator.kind": "search-image"},
        "`densities`": {"predator.rule": "densities"},
        "`signal`": {"predator.rule": "signal"},
    }
    return {
        f"{name}, k = {k}": risk(study.set(keys, k=k), "mimic")
        for k in (0.2, 0.8)
        for name, keys in predators.items()
    }


FINDINGS = [stable_yet_lost, search_images, bad_years, learning, model_lost]


def table(finding: Callable[[mimicry.Study], Row], replicates: int = 100) -> pd.DataFrame:
    study = mimicry.Study("sun-ke", replicates=replicates)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of small populations, which are the subject here
        rows = {name: finding(study.set(keys)) for name, keys in NEARBY.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    for finding in FINDINGS:
        print(finding.__doc__, table(finding).round(1).to_string(), sep="\n", end="\n\n")
