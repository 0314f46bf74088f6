"""The simulation against the equations, and extinction risk, for each point and species."""

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics import environmental, gaffke
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.intervals import margin_of_mean, share_limits, too_few
from mimicry_abm.analysis.statistics.tables import Tables

LOST_NOTE, FEW_NOTE = "lost before the runs began", "few survivors"
REMOVED_NOTE = "removed by an event"


def survivors(tables: Tables) -> pd.DataFrame:
    """The completed runs in which no species fell to the threshold, unless it was removed."""
    return tables.completed[tables.losses.isna().all(axis=1)]


def few_survivors(tables: Tables) -> pd.Series:
    """By point: whether most runs lost a species or did not finish."""
    kept, runs = (
        rows["point"].value_counts().reindex(tables.points.index, fill_value=0)
        for rows in (survivors(tables), tables.runs)
    )
    return too_few(kept, runs)


def mean_by_point(tables: Tables, runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """By point: the `mean` of a column over these runs, and its limits `low` and `high`."""
    found = runs.groupby("point")[column].agg(["mean", "std", "count"]).reindex(tables.points.index)
    centre, margin = found["mean"], margin_of_mean(found["std"], found["count"])
    return pd.DataFrame({"mean": centre, "low": centre - margin, "high": centre + margin})


def _with_later_columns(tables: Tables) -> pd.DataFrame:
    """The completed runs. Format 1 stored no ``lowest_X``, so that is found where it can be."""
    runs, lowest = tables.completed, {f"density_{x}": f"lowest_{x}" for x in tables.species}
    if set(lowest.values()) <= set(runs):
        return runs
    runs = runs.assign(**{f"share_lost_{name}": np.nan for name in tables.species})
    whole = runs["point"].map(tables.points["discard"] == 0)
    for name in tables.species:
        runs[f"lowest_{name}"] = runs[f"min_{name}"].where(whole | (runs[f"min_{name}"] == 0))
    for point, own in runs.groupby("point"):
        if len(paths := tables.trajectories(point, int(own["replicate"].max()) + 1)):
            found = paths.groupby("replicate")[list(lowest)].min().rename(columns=lowest)
            runs.update(found.reindex(own["replicate"]).set_axis(own.index))
    return runs


def _bounded_mean(tables: Tables, runs: pd.DataFrame, column: str, most: float) -> pd.DataFrame:
    """`mean_by_point` of values from 0 to `most`. It is NaN where any run lacks the value."""
    unknown = runs.loc[runs[column].isna(), "point"]
    return mean_by_point(tables, runs[~runs["point"].isin(unknown)], column).clip(0, most)


def _time_lost(tables: Tables, runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """By point. A species that can return has Gaffke's limits, as in the reports that show it."""
    found = _bounded_mean(tables, runs, column := f"share_lost_{name}", 1)
    if name in tables.returning:
        for point, shares in runs.groupby("point")[column]:
            if shares.notna().all():
                limits = gaffke.mean_limits(shares.clip(0, 1).to_numpy(), np.ones(len(shares)))
                found.loc[point, ["low", "high"]] = limits
    return found.mask(tables.absent[name], axis=0)


def summarise(tables: Tables) -> pd.DataFrame:
    """The rows of ``summary.csv``, with `point` in place of the keys. `note` explains any NaN."""
    index, ode = tables.points.index, tables.ode
    runs, intact, absent = _with_later_columns(tables), survivors(tables), tables.absent
    completed, surviving = (
        rows.groupby("point").size().reindex(index, fill_value=0) for rows in (runs, intact)
    )
    parts, few = [], few_survivors(tables)
    earliest = tables.losses.eq(tables.losses.min(axis=1), axis=0)
    compared = environmental.compared(tables).groupby("point").size().reindex(index, fill_value=0)
    random = pd.Series([each.random for each in tables.parameters], index)
    alone = earliest.sum(axis=1) == 1
    for name in tables.species:
        first = (earliest[f"extinct_{name}"] & alone).groupby(runs["point"]).sum()
        abm = mean_by_point(tables, intact, f"mean_{name}")
        losses = runs.groupby("point")[f"extinct_{name}"].count().reindex(index, fill_value=0)
        trials = completed.where(~absent[name], 0)
        low, high = share_limits(losses, trials)
        minimum = _bounded_mean(tables, runs, f"lowest_{name}", np.inf)
        time_lost = _time_lost(tables, runs, name)
        notes = {
            "deterministic run incomplete": ode["status"] != "ok",
            "absent": absent[name],
            LOST_NOTE: tables.lost[name],
            "no replicates": completed == 0,
            "no survivors": surviving == 0,
            "one survivor": surviving == 1,
            FEW_NOTE: few & (surviving > 1),
            "immigrant": tables.immigrant[name],
            "arrives later": pd.Series([name in each.late for each in tables.absences]),
            REMOVED_NOTE: pd.Series([name in each.removed for each in tables.absences]),
            "minimum not stored": minimum["mean"].isna() & (completed > 0),
            "ODE unsolved in some environments": random & (compared < completed),
        }
        flags = np.column_stack([flag.to_numpy(bool) for flag in notes.values()])
        columns = {
            "point": index,
            "species": name,
            "ode_mean": ode[f"mean_{name}"],
            "ode_variance": ode[f"variance_{name}"],
            "abm_mean": abm["mean"],
            "abm_low": abm["low"],
            "abm_high": abm["high"],
            "survivors": surviving,
            "abm_mean_all": runs.groupby("point")[f"mean_{name}"].mean().reindex(index),
            "p_extinct": losses / trials.where(trials > 0),
            "p_low": low,
            "p_high": high,
            "completed": completed,
            "ode_min": ode[f"min_{name}"],
            "ode_max": ode[f"max_{name}"],
            "abm_variance": intact.groupby("point")[f"variance_{name}"].mean().reindex(index),
            "note": ["; ".join(np.array(list(notes))[row]) for row in flags],
            LOST_COLUMN: [", ".join(each.lost) for each in tables.absences],
            "lost_first": first.reindex(index, fill_value=0).astype(
                "int64"
            ),  # a tie counts for none
        }
        for column, found in {"expected_minimum": minimum, "share_lost": time_lost}.items():
            columns |= {column: found["mean"]}
            columns |= {f"{column}_{end}": found[end] for end in ("low", "high")}
        if name in tables.evolving:
            k = mean_by_point(tables, intact, f"mean_k_{name}").clip(0, 1)
            columns |= {"ode_k": ode[f"mean_k_{name}"], "abm_k": k["mean"]}
            columns |= {f"abm_k_{end}": k[end] for end in ("low", "high")}
        if random.any():
            columns |= environmental.of_species(tables, name).items()
        parts.append(pd.DataFrame(columns, index=index))
    return pd.concat(parts).sort_values("point", kind="stable", ignore_index=True)
