"""A study's results, as the statistics and figures take them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.meanfield.system import System

#: The column that names each point, if a table of points gives names.
SITE = "site"
SCENARIO = "scenario"  # the first key, if the study has scenarios


@dataclass(frozen=True)
class Tables:
    """Points are numbered from 0 in the study's order."""

    keys: list[str]  # those that differ between points
    # By point: the keys, size, horizon, discard, threshold, seed, how many `records` are compared,
    # and perhaps a `site`.
    points: pd.DataFrame
    runs: pd.DataFrame  # `point`, then the columns of runs.csv after the keys
    ode: pd.DataFrame  # by point: the same columns, for the deterministic run
    immigrant: pd.DataFrame  # by point and species: whether it is resupplied from outside
    species: tuple[str, ...]
    members: tuple[str, ...]  # the mimicry complex, where the system names one
    observables: tuple[str, ...]
    evolving: tuple[str, ...]  # the mimics whose k mutates at any point
    theory: str  # what to call the deterministic system
    time_unit: str
    # trajectories(point, count): the ODE (replicate -1) and the first replicates; may be empty.
    trajectories: Callable[[int, int], pd.DataFrame]
    classes: Callable[[int, int], pd.DataFrame]  # likewise, for the classes of those mimics
    parameters: Sequence[System]  # by point
    # As `trajectories`, for the ODE in each replicate's own random environment.
    own_environments: Callable[[int, int], pd.DataFrame]
    study: Any  # the `Study`

    @property
    def focus(self) -> list[str]:
        return self.study.focus

    @property
    def sites(self) -> bool:
        return SITE in self.points

    @cached_property
    def completed(self) -> pd.DataFrame:
        """The runs that reached the horizon. Statistics count no others."""
        return self.runs[self.runs["status"] == "ok"]

    @cached_property
    def absences(self) -> list[Absence]:
        """By point: the species that are missing at the start, or are removed."""
        columns = [f"initial_{name}" for name in self.species]
        starts = self.ode[columns].fillna(self.runs.groupby("point")[columns].max())
        unsettled = self.ode.get("unsettled_start", pd.Series(False, self.ode.index)).eq(True)
        cases = self.parameters, starts.to_numpy(float), self.points["horizon"], ~unsettled
        return list(map(Absence.of, *cases))

    @cached_property
    def losses(self) -> pd.DataFrame:
        """The ``extinct_X`` columns of the completed runs, without any planned removals."""
        runs = self.completed
        times = runs[[f"extinct_{name}" for name in self.species]].copy()
        for point, absence in enumerate(self.absences):
            if absence.removals:
                own = runs["point"] == point
                times.loc[own] = absence.unplanned(times[own].to_numpy())
        return times

    @cached_property
    def absent(self) -> pd.DataFrame:
        """By point and species: whether it is missing from the start, for either cause."""
        rows = [[name in each.species for name in self.species] for each in self.absences]
        return pd.DataFrame(rows, columns=list(self.species))

    @cached_property
    def lost(self) -> pd.DataFrame:
        """By point and species: whether the equations lost it before the runs began."""
        rows = [[name in each.lost for name in self.species] for each in self.absences]
        return pd.DataFrame(rows, columns=list(self.species))

    @cached_property
    def returning(self) -> list[str]:
        """The species that can be lost, and at some point can then return."""
        return [name for name in self.species if any(name in a.returning for a in self.absences)]

    def measured(self, species: str | None, measure: str) -> pd.Series:
        """By point and replicate: a species' "risk" as 0 or 1, its "mean" or its "share_lost".

        With no species, it is the risk of any loss. Points where it has no meaning are left out.
        """
        runs = self.completed
        if species is None:
            values, missing = self.losses.notna().any(axis=1), self.lost.any(axis=1)
        elif measure == "risk":
            values, missing = runs[f"extinct_{species}"].notna(), self.absent[species]
        else:
            values = runs.get(f"{measure}_{species}", pd.Series(float("nan"), runs.index))
            missing = self.absent[species] & (measure != "mean")
        index = pd.MultiIndex.from_frame(runs[["point", "replicate"]])
        return values.astype(float).set_axis(index)[~missing.to_numpy()[runs["point"]]].dropna()

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` with the study's keys, and any site, in place of their `point` column."""
        columns = self.keys + [SITE] * self.sites
        labels = self.points.loc[rows["point"], columns].reset_index(drop=True)
        return pd.concat([labels, rows.drop(columns="point").reset_index(drop=True)], axis=1)
