"""Tables of the time to extinction, and of which species goes first, for a study's points."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics import estimates, survival_curves
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.intervals import Estimate, share_limits
from mimicry_abm.analysis.statistics.outcomes import Outcome, Outcomes, distinct_label
from mimicry_abm.analysis.statistics.survival_curves import Curve
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.statistics.time_lost import mean_share
from mimicry_abm.meanfield.system import Floats

_ESTIMATES = [
    f"{name}{end}" for name in ("risk", "median", "mean_time") for end in ("", "_low", "_high")
]


class _Runs(NamedTuple):
    point: int
    extinct: Floats  # [run, species]
    followed: Floats  # until when each run is known
    absent: list[int]
    immigrants: list[int]


def _followed(tables: Tables, point: int, rows: pd.DataFrame) -> Floats:
    """The horizon or, for a run that exploded, its last stored record."""
    horizon, finished = tables.points.at[point, "horizon"], (rows["status"] == "ok").to_numpy()
    last = np.zeros(len(rows))
    if not finished.all():
        records = tables.trajectories(point, int(rows["replicate"].max()) + 1)
        if len(records):
            seen = records.dropna(subset=f"density_{tables.species[0]}")
            last = rows["replicate"].map(seen.groupby("replicate")["time"].max()).fillna(0)
    return np.where(finished, horizon, last)


def _runs_by_point(tables: Tables) -> Iterator[_Runs]:
    absent, immigrant = tables.absent.to_numpy(), tables.immigrant.to_numpy()
    runs = tables.runs[tables.runs["status"] != "failed"]
    columns = [f"extinct_{name}" for name in tables.species]
    for point, rows in runs[["point", "replicate", "status", *columns]].groupby("point"):
        yield _Runs(
            point,
            rows[columns].to_numpy(float),
            _followed(tables, point, rows),
            np.flatnonzero(absent[point]).tolist(),
            np.flatnonzero(immigrant[point]).tolist(),
        )


class Lifetimes:
    """The survival of each outcome at each point. Tables have `point` in place of the keys."""

    def __init__(self, tables: Tables, wanted: list[Outcome] | None = None) -> None:
        self.tables = tables
        self.outcomes = Outcomes.of(tables.species, tables.members)
        self.curves: dict[tuple[int, str], Curve] = {}
        self._runs = list(_runs_by_point(tables))
        rows = [
            {"point": runs.point, "loss_of": outcome.name, **self._describe(runs, outcome)}
            for runs in self._runs
            for outcome in wanted or self.outcomes.every
            if outcome.among((), runs.immigrants).groups
        ]
        columns = ["point", "loss_of", "runs", "lost", "cut_short", *_ESTIMATES, "note"]
        #: A row for each point and outcome. `note` explains any NaN.
        self.table = self._with_lost(pd.DataFrame(rows, columns=columns))
        self._add_time_lost()

    def _add_time_lost(self) -> None:
        """Give `share_lost` at every point, for each species that can return at any."""
        tables = self.tables
        for name in tables.returning:
            if f"share_lost_{name}" in tables.runs:
                own = self.table[(self.table["loss_of"] == name) & (self.table["runs"] > 0)]
                for column, values in estimates.columns(
                    "share_lost", self.shares_lost(name, own["point"])
                ).items():
                    self.table.loc[own.index, column] = values

    def shares_lost(self, name: str, points: Iterable[int], error: float = 0.05) -> Estimate:
        """A species' mean share of the time lost at these points, as arrays."""
        runs = self.tables.runs.groupby("point")[f"share_lost_{name}"]
        found = [mean_share(runs.get_group(point).to_numpy(float), error) for point in points]
        return Estimate(*np.reshape(found, (-1, 3)).T)

    def _with_lost(self, table: pd.DataFrame) -> pd.DataFrame:
        names = np.array([", ".join(each.lost) for each in self.tables.absences], object)
        return table.assign(**{LOST_COLUMN: names[table["point"].to_numpy(int)]})

    def _describe(self, runs: _Runs, outcome: Outcome) -> dict[str, Any]:
        absence = self.tables.absences[runs.point]
        present, note = outcome.at_risk(self.tables.species, runs.immigrants, absence)
        if not present.groups:
            return {"runs": 0, "lost": 0, "cut_short": 0, "note": note}
        horizon = float(self.tables.points.at[runs.point, "horizon"])
        times = present.times(runs.extinct)
        died = times <= runs.followed
        cut_short = int((~died & (runs.followed < horizon)).sum())
        curve = survival_curves.survival_curve(np.where(died, times, runs.followed), died)
        self.curves[runs.point, outcome.name] = curve
        end, median = (
            survival_curves.survival_at_end(curve, horizon),
            survival_curves.median_time(curve),
        )
        mean = survival_curves.restricted_mean(curve, horizon, len(died) - cut_short)
        values = [1 - end.value, 1 - end.high, 1 - end.low, *median, *mean]
        notes = {
            "not enough data: no run reached the horizon": np.isnan(end.value),
            "median not reached": np.isnan(median.value),
            "median's upper limit not reached": np.isnan(median.high) and median.value >= 0,
            note: bool(note),
        }
        return {
            "runs": len(died),
            "lost": int(died.sum()),
            "cut_short": cut_short,
            **dict(zip(_ESTIMATES, values, strict=True)),
            "note": "; ".join(note for note, applies in notes.items() if applies),
        }

    def of(self, outcome: Outcome) -> pd.DataFrame:
        """One outcome's rows, by point."""
        rows = self.table[self.table["loss_of"] == outcome.name]
        return rows.set_index("point").reindex(self.tables.points.index)

    def mean_times(self, outcome: Outcome, points: Iterable[int], error: float) -> Estimate:
        """The restricted means at these points. Each interval misses with the chance `error`."""
        rows, found = self.of(outcome), []
        for point in points:
            curve, horizon = self.curves[point, outcome.name], self.tables.points["horizon"][point]
            known = rows["runs"][point] - rows["cut_short"][point]
            found.append(survival_curves.restricted_mean(curve, horizon, known, error / 2))
        return Estimate(*np.transpose(found))

    def curve_table(self) -> pd.DataFrame:
        """The steps of every curve."""
        steps = [len(curve.time) for curve in self.curves.values()]
        labels = pd.DataFrame(list(self.curves), columns=["point", "loss_of"])
        columns = {
            field: np.concatenate([np.zeros(0, int), *(c[i] for c in self.curves.values())])
            for i, field in enumerate(Curve._fields)
        }
        labels = labels.loc[labels.index.repeat(steps)].reset_index(drop=True)
        return self._with_lost(labels.assign(**columns))

    def first_table(self) -> pd.DataFrame:
        """The share of finished runs in which each species, several at once or none go first.

        Where the equations lost species before the runs began, those are listed with no share.
        """
        species = self.tables.species
        names = [
            *species,
            distinct_label("several at once", species),
            distinct_label("none", species),
        ]
        rows = []
        for runs in self._runs:
            if lost := self.tables.absences[runs.point].lost:
                rows += [(runs.point, name, 0, 0) for name in lost]
                continue
            extinct = runs.extinct[runs.followed == self.tables.points.at[runs.point, "horizon"]]
            extinct = self.tables.absences[runs.point].unplanned(extinct)
            earliest = extinct == np.fmin.reduce(extinct, axis=1, keepdims=True)
            tied = earliest.sum(axis=1)
            counts = [*earliest[tied == 1].sum(axis=0), (tied > 1).sum(), (tied == 0).sum()]
            rows += [
                (runs.point, name, len(extinct), int(count))
                for i, (name, count) in enumerate(zip(names, counts, strict=True))
                if len(extinct) and i not in runs.absent + runs.immigrants
            ]
        table = pd.DataFrame(rows, columns=["point", "first", "runs", "count"])
        low, high = share_limits(table["count"], table["runs"])
        shares = table["count"] / table["runs"].where(table["runs"] > 0)
        return self._with_lost(table.assign(share=shares, low=low, high=high))
