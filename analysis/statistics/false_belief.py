"""Measure whether predators spare a mimic because they overrate a lost or rare model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.rates.timeline import stages

_RARE = 0.1  # of the density that predators are born to expect
_OVERRATED = 2  # believed density over true density
_LASTING = 0.1  # the share of a run for which both must hold
_SPARED = 0.75  # attacks, over those of predators that know the true densities
_MOST_POINTS, _MOST_RUNS, _MOST_RECORDS = 24, 200, 200  # that are examined


class FalseBelief(NamedTuple):
    """Over the times at which the model is rare and overrated, in `runs` that keep the mimic."""

    point: int
    model: str
    mimic: str
    runs: int
    believed: float  # median densities of the model
    true: float
    attack: float  # the mean chance of attacking the mimic
    informed: float  # the same, by the foraging rule at the true densities


def _records(tables: Tables, point: int, runs: pd.DataFrame) -> pd.DataFrame:
    """The runs' trajectories. A run that stored none has one record, of its means."""
    paths = tables.trajectories(point, min(int(runs["replicate"].max()) + 1, _MOST_RUNS))
    if len(paths):
        paths = paths[paths["replicate"].isin(runs["replicate"])]
        runs = runs[~runs["replicate"].isin(paths["replicate"])]
    names = {f"mean_{name}": f"density_{name}" for name in tables.species}
    names |= {f"mean_{name}": name for name in tables.observables}
    means = runs[["replicate", *names]].rename(columns=names)
    return pd.concat([paths, means.assign(time=tables.points.at[point, "horizon"])])


def _informed_attacks(parameters: Any, records: pd.DataFrame) -> pd.DataFrame:
    """By record and prey. Values follow the changes that are not random.

    An evolving mimic is given its mean k.
    """
    timeline = list(stages(parameters, records["time"].max()))
    starts, attacks = [stage.edges[0] for stage in timeline], []
    densities = records[[f"density_{name}" for name in parameters.prey]].to_numpy(float)
    for (index, time), row in zip(records["time"].items(), densities, strict=True):
        stage = timeline[np.searchsorted(starts, time, "right") - 1]
        now = stage.varied(int(np.searchsorted(stage.edges, time, "right")) - 1)
        mean_k = {name: records.at[index, f"k_{name}"] for name in parameters.evolving}
        now = now.with_values({f"prey.{name}.k": k for name, k in mean_k.items() if k >= 0})
        attacks.append(best_policy(make_forager(now), row).attack)
    return pd.DataFrame(attacks, records.index, list(parameters.prey))


def false_beliefs(tables: Tables) -> list[FalseBelief]:
    """Each point and mimic that is spared in this way, from that with the most runs down."""
    suspects = []
    for point, runs in tables.completed.groupby("point"):
        own = tables.parameters[point]
        if isinstance(own, Community) and own.predator.learns and not own.predator.learns_by_taste:
            rare = _RARE * own.prey[own.members[-1]].unhunted
            runs = runs[runs[f"min_{own.members[-1]}"] < rare]
            for mimic in [name for name in own.mimics if name in tables.focus] or own.mimics:
                kept = runs[runs[f"extinct_{mimic}"].isna() & (runs[f"final_{mimic}"] > 0)]
                if len(kept):
                    suspects.append((point, own.members[-1], mimic, rare, kept))
    found = []
    for point, model, mimic, rare, runs in sorted(suspects, key=lambda s: -len(s[-1]))[
        :_MOST_POINTS
    ]:
        records = _records(tables, point, runs).reset_index(drop=True)
        believed, true = records[f"belief_{model}"], records[f"density_{model}"]
        fooled = (true < rare) & (believed > _OVERRATED * true) & (records[f"density_{mimic}"] > 0)
        fooled &= fooled.groupby(records["replicate"]).transform("mean") >= _LASTING
        if fooled.any():
            some = records[fooled].sample(min(fooled.sum(), _MOST_RECORDS), random_state=0)
            informed = _informed_attacks(tables.parameters[point], some)[mimic].mean()
            if (attack := some[f"attack_{mimic}"].mean()) < _SPARED * informed:
                count = records.loc[fooled, "replicate"].nunique()
                densities = believed[fooled].median(), true[fooled].median()
                found.append(FalseBelief(point, model, mimic, count, *densities, attack, informed))
    return sorted(found, key=lambda one: (-one.runs, one.attack / one.informed))
