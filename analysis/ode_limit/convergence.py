"""How far runs are from their limit, and how fast that error falls.

Errors are shares of the limit's own value. The *bias* is the mean error over runs, and *rms* is
the root mean square error of a single run.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation.answer_plots import limits_of, mark_zero, show_estimates
from mimicry_abm.analysis.presentation.cases import in_focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics import estimates, oscillation
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.estimates import columns
from mimicry_abm.analysis.statistics.intervals import too_few
from mimicry_abm.analysis.statistics.picking import picked, with_joint_limits
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]
say = Wording("ode_limit/convergence.jinja")


def errors(
    times: Floats,
    limit: Floats,
    runs: Floats,
    species: Sequence[str],
    cycling: bool,
    replicates: int,
    control: Floats | None = None,
) -> Iterator[Row]:
    """A row for each measure and species. `runs` and `control` are [run, time, species].

    The *excess* is the bias of `runs` less that of `control`. There is no estimate from under half
    of the `replicates` that were run.
    """
    lead = oscillation.leader(limit)

    def measured(paths: Floats) -> Floats:
        if not cycling:
            return paths.mean(axis=1)[:, None]
        values = np.array([oscillation.measure_cycle(times, path, lead) for path in paths])
        values = values.reshape(len(paths), len(oscillation.MEASURES), len(species))
        return values[~np.isnan(values[:, 0, 0])]

    target, values = measured(limit[None])[0], measured(runs)
    baseline = None if control is None else measured(control)
    counted = len(values)
    if too_few(counted, replicates):
        runs, values = runs[:0], values[:0]
    if baseline is not None and too_few(len(baseline), replicates):
        baseline = baseline[:0]
    for m, measure in enumerate(oscillation.MEASURES if cycling else ["density"]):
        for i in [lead] if measure == "period" else range(len(species)):
            if target[m, i] <= 1e-9 * target[m].max():
                continue
            error = values[:, m, i] / target[m, i] - 1
            apart = (runs[:, :, i] - limit[:, i]) / target[m, i]
            squares = error**2 if cycling else (apart**2).mean(axis=1)
            row = {"measure": measure, "species": species[i], "runs": counted}
            row |= {"limit": target[m, i], **columns("abm", estimates.mean(values[:, m, i]))}
            row |= columns("rms", estimates.root_mean(squares))
            row |= columns("bias", estimates.mean(error))
            if baseline is not None:
                samples = [error, baseline[:, m, i] / target[m, i] - 1]
                row |= columns("excess", estimates.contrast(samples, [1, -1]))
            yield row


def slopes(table: pd.DataFrame, keys: Sequence[str], x: str, kinds: Sequence[str]) -> pd.DataFrame:
    """The power of `x` with which each kind of error changes."""
    rows, by = [], [*keys, "measure", "species"]
    for label, own in table.groupby(by, sort=False):
        freedom = own.loc[own["bias"].notna(), "runs"].min() - 1
        for error in kinds:
            values = own[list(limits_of(error))]
            slope, factor = estimates.power_law(own[x], values, np.nan_to_num(freedom))
            note = estimates.NOT_ENOUGH if np.isnan(slope.value) else ""
            fit = {"error": error, **columns("slope", slope), "factor": factor, "note": note}
            rows.append(dict(zip(by, label, strict=True)) | fit)
    return pd.DataFrame(rows)


def _size_findings(keys: Row, rows: pd.DataFrame, fits: pd.DataFrame) -> Iterator[str]:
    """A bias has a slope only if it is clear at some size. A single run always has an error."""
    size = rows["size"].max()
    for measure, own in rows.groupby("measure", sort=False):
        last, fitted = (
            own[own["size"] == size],
            fits[fits["measure"] == measure].dropna(subset="slope"),
        )
        facts = {"keys": keys, "size": size}
        if measure == "density" and last["rms"].notna().any():
            of_rms = fitted[fitted["error"] == "rms"].to_dict("records")
            yield say("rms", errors=last.to_dict("records"), slopes=of_rms, **facts)
        biased = fitted["species"].isin([row["species"] for row in picked(own).clear])
        of_bias = fitted[biased & (fitted["error"] == "bias")].to_dict("records")
        yield say("bias", measure=measure, found=picked(last), slopes=of_bias, **facts)


def _learning_findings(keys: Row, rows: pd.DataFrame) -> Iterator[str]:
    level = rows[rows["measure"].isin(["density", "mean"])]
    ends = level[level["pace"].isin([level["pace"].min(), level["pace"].max()])]
    for (memory, pace), own in ends.groupby(["memory", "pace"]):
        yield say("excess", keys=keys, memory=memory, pace=pace, found=picked(own))


def _show_errors(part: Section, rows: pd.DataFrame, keys: Sequence[str], by_size: bool) -> None:
    options: Any = {"panels": ["measure", *keys], "series": ["species"]}
    if by_size:
        rms = rows[rows["rms"] > 0], ["size"], limits_of("rms"), "RMS error of one run"
        show_estimates(part, "convergence", say("rms_caption"), *rms, log=True, **options)
        bias = rows, ["size"], limits_of("bias"), "bias of the mean"
        show_estimates(part, "bias", say("bias_caption"), *bias, extra=mark_zero, **options)
    else:
        options = {
            "panels": ["species", "measure", *keys],
            "series": ["memory"],
            "extra": mark_zero,
        }
        rows = rows.rename(columns={"pace_memory": "pace × memory"})
        excess = rows, ["pace × memory"], limits_of("excess"), "error added by learning"
        show_estimates(part, "convergence", say("excess_caption"), *excess, **options)


def section(tables: Mapping[str, pd.DataFrame], keys: Sequence[str], along: str) -> Section:
    errors, by_size, findings = in_focus(tables["errors"]), along == "size", list[str]()
    joint = with_joint_limits(errors, "bias" if by_size else "excess", Budget(), errors["runs"])
    for label, rows in by_label(joint, keys):
        if "period" in set(rows["measure"]):
            findings.append(say("cycles", keys=label))
        if by_size:
            fits = in_focus(tables["slopes"])
            findings += _size_findings(
                label, rows, fits[(fits[keys] == pd.Series(label)).all(axis=1)]
            )
        else:
            findings += _learning_findings(label, rows)
        if (kept := rows["runs"] / rows["replicates"]).min() < 1:
            findings.append(say("left_out", keys=label, row=rows.loc[kept.idxmin()].to_dict()))
    part = Section("Convergence to the limit", abridged(findings), text=say("method"))
    _show_errors(part, errors, keys, by_size)
    part.tables = {"Slopes": tables["slopes"], "Errors": tables["errors"]}
    return part
