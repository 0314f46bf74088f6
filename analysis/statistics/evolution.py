"""Where an evolving mimic's k went, and what that did to the risk."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.contrasts import contrast, share_years
from mimicry_abm.analysis.statistics.intervals import margin_of_mean
from mimicry_abm.analysis.statistics.tables import Tables

_FEWEST_ALIVE = 5  # runs, for an interval of their final k


def final_k(tables: Tables, name: str, budget: Budget) -> pd.DataFrame:
    """By point: a mimic's `start`, and its mean k at the horizon in the ODE (`theory`) and runs.

    The `value` is over the runs in which it is then `alive`, with t limits `low` and `high`. There
    are no limits for a few runs, or for runs that are all alike although the mimic `evolves`.
    """
    every: Any = tables.parameters
    runs = tables.completed.groupby("point")[f"final_k_{name}"].agg(
        ["size", "count", "mean", "std"]
    )
    runs = runs.reindex(tables.points.index).fillna({"size": 0, "count": 0})
    evolves = pd.Series([name in one.evolving for one in every])
    margin = pd.Series(margin_of_mean(runs["std"], runs["count"], budget.level))
    margin = margin.where((runs["count"] >= _FEWEST_ALIVE) & (runs["std"] > 1e-12) & evolves)
    floors = [one.extinct_density for one in every]
    return pd.DataFrame(
        {
            "evolves": evolves,
            "start": [one.prey[name].k for one in every],
            "theory": tables.ode[f"final_k_{name}"].where(tables.ode[f"final_{name}"] >= floors),
            "runs": runs["size"],
            "alive": runs["count"],
            "value": runs["mean"],
            "low": (runs["mean"] - margin).clip(0, 1),
            "high": (runs["mean"] + margin).clip(0, 1),
        }
    )


def points_without_mutation(tables: Tables) -> dict[int, int]:
    """For each point with mutation, the first point that differs only in having none, if any."""

    def name_apart_from_mutation(point: Any) -> str:
        values: dict[str, float] = {}
        for name in point.parameters.mimics:
            values |= {f"prey.{name}.mutation": 0, f"prey.{name}.classes": 2}
        return replace(point, parameters=point.parameters.with_values(values), scenario=()).name

    fixed: dict[str, int] = {}
    evolving: dict[int, str] = {}
    for number, point in enumerate(tables.study.points):
        if point.parameters.evolving:
            evolving[number] = name_apart_from_mutation(point)
        else:
            fixed.setdefault(name_apart_from_mutation(point), number)
    return {number: fixed[name] for number, name in evolving.items() if name in fixed}


def effects_of_mutation(
    tables: Tables, pairs: dict[int, int], measure: str, values: pd.Series, budget: Budget
) -> pd.DataFrame:
    """By point of `pairs`: the mean of `values` when `evolving` and `fixed`, and their difference.

    `values` are by point and replicate. The difference is `value`, with limits `low` and `high`.
    """
    by_point, rows = dict(list(values.groupby("point"))), {}
    for point, fixed in pairs.items():
        if point in by_point and fixed in by_point:
            pair = [by_point[one].droplevel("point") for one in (point, fixed)]
            paired = share_years(tables, point, fixed) and pair[0].index.equals(pair[1].index)
            found = contrast(measure, pair[0].to_numpy(), pair[1].to_numpy(), paired, budget)
            rows[point] = (pair[0].mean(), pair[1].mean(), *found)
    columns = ["evolving", "fixed", "value", "low", "high"]
    return pd.DataFrame(rows.values(), list(rows), columns, float)


def shares_through_time(classes: pd.DataFrame) -> pd.DataFrame:
    """By time and k: each class's share of one species, averaged over the runs that have it."""
    totals = classes.groupby(["replicate", "time"])["density"].transform("sum")
    shares = classes["density"] / totals.where(totals > 0, np.nan)
    return shares.groupby([classes["time"], classes["k"]]).mean().unstack()
