"""A study's results, as the statistics and figures take them."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Tables:
    """Points are numbered from 0 in the study's order."""

    keys: list[str]  # those that differ between points
    # By point: the keys, size, horizon, discard, threshold, and how many `records` are compared.
    points: pd.DataFrame
    runs: pd.DataFrame  # `point`, then the columns of runs.csv after the keys
    ode: pd.DataFrame  # by point: the same columns, for the deterministic run
    immigrant: pd.DataFrame  # by point and species: whether it is resupplied from outside
    species: tuple[str, ...]
    members: tuple[str, ...]  # the mimicry complex, where the system names one
    observables: tuple[str, ...]
    theory: str  # what to call the deterministic system
    time_unit: str
    # trajectories(point, count): the ODE (replicate -1) and the first replicates; may be empty.
    trajectories: Callable[[int, int], pd.DataFrame]

    @property
    def completed(self) -> pd.DataFrame:
        """The runs that reached the horizon. Statistics count no others."""
        return self.runs[self.runs["status"] == "ok"]

    @property
    def absent(self) -> pd.DataFrame:
        """By point and species: whether it is missing from the start, and never arrives."""
        columns = [f"initial_{name}" for name in self.species]
        starts = self.ode[columns].fillna(self.runs.groupby("point")[columns].max())
        return (starts == 0).set_axis(list(self.species), axis=1) & ~self.immigrant

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`rows` with the study's keys in place of their `point` column."""
        labels = self.points.loc[rows["point"], self.keys].reset_index(drop=True)
        return pd.concat([labels, rows.drop(columns="point").reset_index(drop=True)], axis=1)
