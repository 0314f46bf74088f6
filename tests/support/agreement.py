"""Compare the two engines in distribution.

Each replicate is reduced to a few dozen statistics, and each statistic's mean is compared between
the engines. Compiled replicates are cheap, so there are many more of them.
"""

from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
from communities import community
from scipy.optimize import minimize_scalar

from mimicry_abm.abm.batch import Job, Status

KINDS = ["holling", "informed", "learning", "search-image", "full"]

#: Standard errors. One statistic passes this by chance about once in 150,000 comparisons.
LIMIT = 4.5


def job(replicates, seed, size, times, threshold=0, **keys):
    streams = np.random.default_rng(seed).integers(1, 2**63, (replicates, 4), dtype=np.uint64)
    return Job(size, np.array(times, float), threshold, streams, seed=seed, **keys)


def every_feature(kind, **predator):
    """A ring with every optional rate in use, and a pace so low that litters pass 1."""
    return community(
        "sun-ke-ring",
        k=(0.6, 0.4),
        start="initial",
        recognition="abundance",
        predator={
            "kind": kind,
            "pace": 2,
            "search_rate": 0.7,
            "crowding": 0.03,
            "initial": 8,
            "memory": 0.7,
            "prior": 0.3,
            "boost": 3,
            "forget_attraction": 3,
            "forget_aversion": 1,
            **predator,
        },
        prey={
            "batesian": {"value": 2.6, "capacity": 5, "initial": 3, "competition": {"model": 0.3}},
            "mullerian": {"value": -0.3, "capacity": 3, "initial": 1, "sigma": 1.5, "growth": 1},
            "model": {
                "value": -0.8,
                "capacity": 3,
                "initial": 2,
                "turnover": 0.5,
                "survival": 0.4,
                "handling_survived": 0.3,
            },
            "alternative": {"supply": 6, "initial": 3, "handling": 0.6, "survival": 0.2},
        },
    )


def changed(parameters, keys):
    """The parameters with other values for some dotted keys."""
    tables = parameters.model_dump()
    for key, value in keys.items():
        *path, last = key.split(".")
        reduce(getitem, path, tables)[last] = value
    return type(parameters).model_validate(tables)


def scaled(parameters, key, factor):
    """The parameters with one dotted key multiplied by `factor`."""
    return changed(parameters, {key: factor * parameters.value_of(key)})


def by_taste(rule, kind="full", **predator):
    """`every_feature` with a rule of learning by taste, which learns and forgets quickly."""
    ring = every_feature(kind, rule=rule, learning_rate=0.7, forgetting=0.4, **predator)
    return changed(ring, {"prey.mullerian.palatability": 0.3})


def evolving(parameters, **keys):
    """`every_feature` or the like, in which both mimics evolve quickly and at a cost."""
    ladders = {
        "batesian": {"k": 0.75, "classes": 5, "mutation": 0.5, "cost": 1, "cost_power": 2},
        "mullerian": {"k": 0.5, "classes": 3, "mutation": 0.8, "cost": 0.3},
    }
    values = {f"prey.{name}.{key}": v for name, own in ladders.items() for key, v in own.items()}
    events = {name: event.model_dump() for name, event in parameters.event.items()}
    events.pop("looks", None)  # which sets k
    rivals = {"prey.model.competition": {"batesian": 0.2}}
    return changed(parameters, values | rivals | {"event": events} | keys)


#: Each kind of change, as keys for `changed`. They all act before time 1.5.
CHANGES = {
    "survive-add": {
        "event": {
            "a": {"at": [0.5, 1.1], "survive": {"model": 0.4, "mullerian": 0, "predator": 0.5}},
            "b": {"at": 0.5, "add": {"mullerian": 1.4, "predator": 3}},
            "c": {"at": 0.8, "survive": {"batesian": 0, "alternative": 0}, "add": {"batesian": 2}},
        }
    },
    "set": {
        "event": {
            "rates": {"at": 0, "set": {"predator.search_rate": 1, "prey.model.capacity": 6}},
            "looks": {"at": 0.3, "set": {"prey.batesian.k": 0.95, "prey.mullerian.k": 0.1}},
            "taste": {"at": 0.45, "set": {"prey.model.value": 3.5, "prey.batesian.value": -0.5}},
            "later": {"at": 1, "set": {"predator.mortality": 0.3, "prey.alternative.supply": 2}},
        }
    },
    "catastrophes": {
        "event": {"fire": {"rate": 1, "survive": {"batesian": 0.3, "predator": 0.6}}},
    },
    "seasons": {
        "variation": {
            "light": {"keys": ["predator.search_rate"], "every": 0.2, "factors": [2.5, 0, 1]},
            "rain": {"keys": ["prey.batesian.growth", "prey.alternative.flux"], "factors": [2, 0]},
        }
    },
    "years": {
        "variation": {
            "years": {
                "keys": ["prey.model.capacity", "predator.mortality", "prey.alternative.supply"],
                "every": 0.25,
                "cv": 0.8,
                "autocorrelation": 0.5,
            }
        }
    },
    "year": {
        "prey.model.mortality": 0.6,
        "predator.breeding": 0.8,
        "event": {"release": {"at": 0.2, "every": 0.4, "add": {"batesian": 0.5}}},
        "variation": {
            "spring": {"keys": ["predator.breeding"], "lengths": [0.2, 0.5], "factors": [3, 0]},
            "winter": {"keys": ["prey.model.mortality"], "lengths": [0.5, 0.2], "factors": [0, 4]},
        },
    },
    "immigration": {
        "prey.mullerian.initial": 0,
        "prey.mullerian.immigration": 1.5,
        "prey.model.immigration": 0.5,
        "predator.immigration": 3,
        "predator.mortality": 2,
    },
}


def with_changes(parameters, *names):
    """The parameters with these of the `CHANGES`, or by default with all of them."""
    for name in names or CHANGES:
        keys = dict(CHANGES[name])
        for table in keys.keys() & {"event", "variation"}:
            keys[table] = getattr(parameters, table) | keys[table]
        parameters = changed(parameters, keys)
    return parameters


def statistics(engine, parameters, job):
    """Run the job, and return a row for each replicate. NaN is a mean over no predators."""
    batch = engine.simulate(parameters, job)
    assert (batch.status == Status.OK).all()
    columns = {"events": batch.events}
    for c, name in enumerate(parameters.columns):
        path = pd.DataFrame(batch.records[:, :, c])
        columns[f"mean {name}"] = path.mean(axis=1)
        for moment in (1, len(job.times) - 1):
            columns[f"{name} at {job.times[moment]:g}"] = path[moment]
        if name.startswith("density_"):
            columns[f"variance in time of {name}"] = path.var(axis=1)
    for s, name in enumerate(parameters.species):
        columns[f"extinct {name}"] = np.isfinite(batch.extinct[:, s])
        columns[f"extinction time {name}"] = np.fmin(batch.extinct[:, s], job.times[-1])
        columns[f"time lost {name}"] = batch.time_lost[:, s]
    table = pd.DataFrame(columns).astype(float)
    if batch.individuals is not None:
        predators = pd.DataFrame(batch.individuals)
        founders, later = (predators[rows] for rows in (predators.time == 0, predators.time > 0))
        table["founders handling"] = founders.groupby("replicate").handling.mean()
        later = later.drop(columns=["time", "predator", "image"]).groupby("replicate")
        table = table.join(later.mean().add_prefix("predators' mean "))
        table = table.join(later.std().add_prefix("predators' spread of "))
    return table


def _score(sample, reference):
    """The difference of two means in standard errors, corrected for skew.

    This is the signed root of the likelihood ratio under exponential tilting of the pooled
    sample. It is the usual z for normal data, and keeps its tails for rare events and squares.
    """
    pooled = np.concatenate([sample, reference])
    if len(sample) == 0 or np.ptp(pooled) <= 1e-9 * max(1, np.abs(pooled).max()):
        return 0.0
    scaled = (pooled - sample.mean()) / pooled.std()

    def log_sum(tilt):
        top = (tilt * scaled).max()
        return top + np.log(np.exp(tilt * scaled - top).sum())

    tilted = minimize_scalar(log_sum, bounds=(-30, 30), options={"xatol": 1e-3})
    surprise = max(0.0, np.log(len(pooled)) - tilted.fun)
    weight = len(sample) * len(pooled) / len(reference)
    return np.sign(sample.mean() - reference.mean()) * np.sqrt(2 * weight * surprise)


def scores(sample, reference):
    """Each statistic's score, and that of each density's variance between replicates."""
    assert list(sample) == list(reference)
    found = {}
    for name in sample:
        ours, theirs = sample[name].dropna().to_numpy(), reference[name].dropna().to_numpy()
        assert (len(ours) == 0) == (len(theirs) == 0), name
        found[name] = _score(ours, theirs)
        if name.startswith(("density_", "mean density_")):
            centre = np.concatenate([ours, theirs]).mean()
            found[f"variance of {name}"] = _score((ours - centre) ** 2, (theirs - centre) ** 2)
    return pd.Series(found)


def disagreements(sample, reference):
    found = scores(sample, reference)
    assert found.notna().all()
    return found[found.abs() > LIMIT].round(1).to_dict()
