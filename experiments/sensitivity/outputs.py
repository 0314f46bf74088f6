"""Run one sampled point, and turn the runs of many into the outputs that are analysed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.analysis.statistics.outcomes import distinct_label
from mimicry_abm.analysis.statistics.time_lost import can_return
from mimicry_abm.experiments.running import chunks, tasks
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.system import Floats


def run_point(point: Point, stop: chunks.Stop) -> dict[str, Any]:
    """`means` and `losses` are [run, species], with the deterministic run first.

    Both are NaN for a run that failed or exploded, which is counted.
    """
    each = tasks.make_tasks(tasks.every_run([point]), workers=1)
    done = [chunks.perform(task, stop, record_failures=True).runs for task in each]
    runs, species = pa.concat_tables(done, promote_options="default"), point.parameters.species

    def column(statistic: str) -> Floats:
        return np.transpose([runs[f"{statistic}_{name}"].to_numpy() for name in species])

    absence = Absence.of(point.parameters, column("initial")[0], point.settings.horizon)
    status, extinct = np.array(runs["status"].to_pylist()), column("extinct")
    if status[0] == "ok" and not point.settings.replicates:
        extinct[0] = point.parameters.loss_times(point.times, stop)
    means, lost_at_start = column("mean"), np.isin(species, absence.lost)
    losses = ~np.isnan(extinct) | lost_at_start
    unplanned = ~np.isnan(absence.unplanned(extinct)) | lost_at_start
    finished, errors = (status == "ok")[:, None], filter(None, runs["error"].to_pylist())
    return {
        "means": np.where(finished, means, np.nan),
        "losses": np.where(finished, losses, np.nan),
        "unplanned": np.where(finished, unplanned, np.nan),  # `losses` without the removals
        "shares_lost": np.where(finished, np.where(lost_at_start, 1, column("share_lost")), np.nan),
        "lost": absence.lost,
        "failed": int(np.sum(status == "failed")),
        "exploded": int(np.sum(status == "exploded")),
        "error": next(errors, ""),
    }


def outputs(
    points: Sequence[Point], results: Sequence[dict[str, Any]], focus: Sequence[str] = ()
) -> dict[str, Floats]:
    """Each output as [point, replicate]. With no replicates, the equations stand for one."""
    species = points[0].parameters.species
    chosen = {name: i for i, name in enumerate(species) if name in focus or not focus}
    parts = ("means", "losses", "unplanned", "shares_lost")
    means, losses, unplanned, shares = (
        np.array([each[part] for each in results]) for part in parts
    )
    simulated = means.shape[1] > 1
    runs = slice(int(simulated), None)
    exempt = np.array([np.isin(species, point.parameters.immigrants) for point in points])[:, None]
    found = {f"mean_{name}": means[:, runs, i] for name, i in chosen.items()}
    for name, i in chosen.items():
        if not exempt[:, :, i].all():
            found[f"risk_{name}"] = losses[:, runs, i] * ~exempt[:, :, i]
    if not focus:
        found[f"risk_{distinct_label('any', species)}"] = (unplanned[:, runs] * ~exempt).max(axis=2)
    for name, i in chosen.items() if simulated else ():
        found[f"gap_{name}"] = means[:, runs, i] - means[:, :1, i]
        if any(can_return(point.parameters, name, point.settings.horizon) for point in points):
            found[f"share_lost_{name}"] = shares[:, runs, i]
    return found
