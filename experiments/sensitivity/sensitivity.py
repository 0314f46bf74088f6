"""Rank the keys of a study's ``[ranges]`` by their effect on densities, risks and the ODE's gap."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.sensitivity.findings import CHANCE, Analysis, unfinished, with_verdicts
from mimicry_abm.analysis.sensitivity.report import sections
from mimicry_abm.analysis.statistics import intervals
from mimicry_abm.analysis.statistics import sensitivity_indices as indices
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running import tasks
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.running.store import Store
from mimicry_abm.experiments.running.workers import worker_count
from mimicry_abm.experiments.sensitivity.design import Design, sample
from mimicry_abm.experiments.sensitivity.outputs import outputs, run_point
from mimicry_abm.experiments.study.study import Study, warn_of_cautions
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]
_STEP = "Sampled points"
_MEASURES = {"sobol": ("first", "total"), "morris": ("first", "total", "mu_star", "mu")}


def _question(study: Study, design: Design, *running: Any) -> Question:
    options = {"method": design.method, "samples": len(design.unit)}
    return Question("Which parameters matter most", study, options, *running)


def _index_rows(
    values: Floats, design: Design, keys: list[str], seed: int, negligible: float
) -> Iterator[Row]:
    """One output's keys from the most important down, and then chance.

    A sample with a run that failed or exploded is left out whole, since its points are compared.
    """
    usable = np.isfinite(values).all(axis=(1, 2))
    kept, found, p_values = values[usable], {}, [np.nan] * (len(keys) + 1)
    if len(kept) < 2 or intervals.too_few(len(kept), len(values)):
        note = "has too many runs that failed or exploded"
    elif not (note := indices.why_no_index(kept, negligible)):
        for i, pair in enumerate(indices.pairs(kept, design.unit[usable], design.method)):
            p_values[i] = indices.permutation_test(*pair, seed, negligible)
        sobol = design.method == "sobol"
        found = (
            indices.sobol(kept, seed) if sobol else indices.morris(kept, design.unit[usable], seed)
        )
    ranked = found.get("mu_star", found.get("total", np.zeros((1, len(keys) + 1))))[0, :-1]
    for i in [*np.argsort(-ranked, kind="stable"), len(keys)]:
        row: Row = {"key": [*keys, CHANCE][i]}
        for name in _MEASURES[design.method]:
            three = found[name][:, i] if found else [np.nan] * 3
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), three, strict=True))
        yield row | {"samples": len(kept), "note": note, "p_value": p_values[i]}


def _tables(study: Study, design: Design, results: list[Row]) -> dict[str, pd.DataFrame]:
    points, (count, each, _) = design.study.points, design.unit.shape
    values, rows = outputs(points, results, study.focus), list[Row]()
    for place, point in enumerate(study.points):
        for name, runs in values.items():
            own = runs.reshape(len(study.points), count, each, -1)[place]
            negligible = point.parameters.extinct_density if name.startswith(("mean", "gap")) else 0
            for row in _index_rows(
                own, design, list(study.ranges), point.settings.seed, negligible
            ):
                rows.append(point.label | {"output": name} | row)
    samples = pd.DataFrame(
        study.points[i // (count * each)].label
        | {"sample": i // each % count}
        | {key: point.label[key] for key in study.ranges}
        | {"sample_seed": point.settings.seed}
        for i, point in enumerate(points)
    ).assign(
        **{name: runs.mean(axis=1) for name, runs in values.items()},
        **{LOST_COLUMN: [", ".join(result["lost"]) for result in results]},
        **{name: [result[name] for result in results] for name in ("failed", "exploded", "error")},
    )
    return {"sensitivity": with_verdicts(pd.DataFrame(rows)), "samples": samples}


def cost(study: Study, samples: int | None, method: str, out: Folder | None, workers: Any) -> Row:
    """The work that `sensitivity` has left to do. Nothing is run or written."""
    design = sample(study, method, samples)
    points, question = design.study.points, _question(study, design, out)
    stored = Store(question.out, question.contents).read({f"1. {_STEP}": np.arange(len(points))})
    done = {number for chunk in stored for number in chunk.runs["replicate"].to_pylist()}
    left = [point for number, point in enumerate(points) if number not in done]
    return {
        "points": len(points),
        "runs": sum(point.settings.replicates for point in left),
        "deterministic_runs": len(left),
        "seconds": tasks.total_cost(tasks.every_run(left)) / worker_count(workers),
        "disk_bytes": sum(
            400 + (100 + 20 * point.settings.replicates) * len(point.parameters.species)
            for point in left
        ),
    }


def sensitivity(
    study: StudyLike,
    *,
    samples: int | None = None,
    method: str = "sobol",
    predator_class: type | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """Rank the keys of the study's ``[ranges]`` by their effect, at each point of its sweep.

    The outputs are each species' mean density over all runs (``mean_X``), its risk (``risk_X``),
    the risk of any loss (``risk_any``), and its mean less the ODE's (``gap_X``). Chance between
    replicates is credited to no key, and has a row of its own. With ``replicates = 0`` the outputs
    are those of the equations. A species that can return has ``share_lost_X`` too, and a study's
    ``focus`` limits the outputs to those of its species. The column ``clear`` marks the effects
    that stand out from chance, allowing for all the keys, outputs and points.

    Args:
        samples: By default 256 for Sobol, each of (keys + 2) points, and 32 for Morris, each of
            (keys + 1) points. Every point is run `replicates` times.
        method: "sobol" gives shares of each output's variance, in ``first`` and ``total``.
            "morris" screens many keys cheaply, by the mean size of their effects, ``mu_star``.
        study, predator_class, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``sensitivity``, and ``samples`` for the sampled points.

    Example:
        >>> mimicry.sensitivity("sensitivity-learning", samples=64).table
    """
    design = sample(study := with_predator(study, predator_class), method, samples)
    warn_of_cautions(design.study)
    points = design.study.points
    with _question(study, design, out, workers, scheduler, progress) as question:
        results = question.map(_STEP, run_point, points, processes=points[0].on_mesa)
        tables = _tables(study, design, results)
        for text in unfinished(tables["samples"]):
            warnings.warn(text, stacklevel=2)
        first = study.points[0]
        analysis = Analysis(
            design.method,
            study.ranges,
            study.keys,
            first.parameters.species,
            first.parameters.theory,
            first.settings.replicates,
        )
        return question.answer(tables, *sections(tables, analysis))
