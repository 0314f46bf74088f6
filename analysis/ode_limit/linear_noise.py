"""The linear noise approximation beside the fluctuations of simulated runs."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.answer_plots import (
    limits_of,
    show_curves,
    show_estimates,
    show_panels,
)
from mimicry_abm.analysis.presentation.cases import in_focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.subject import axis_label, unit
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics import estimates, oscillation
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.estimates import columns
from mimicry_abm.analysis.statistics.picking import picked, with_joint_limits
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]
say = Wording("ode_limit/linear_noise.jinja")

_LOWEST_PEAK = 1.5  # over the power at frequency 0; a lower peak is not called a cycle
_MOST_DRAWN = 3  # points whose spectra are drawn


def _deviations(runs: Floats) -> Floats:
    """Deviations from the mean of all runs, as a run's own mean would hide slow fluctuations."""
    return runs - runs.mean(axis=(0, 1)) if len(runs) else runs


def covariances(predicted: Floats, runs: Floats, species: Sequence[str]) -> Iterator[Row]:
    """A row for each pair of species that are present. `runs` is [run, time, species]."""
    deviations = _deviations(runs)
    drifts = deviations.mean(axis=1)
    for i, j in combinations_with_replacement(np.flatnonzero(np.diag(predicted) > 0).tolist(), 2):
        products = (deviations[:, :, i] * deviations[:, :, j]).mean(axis=1)
        # The pooled mean is itself estimated; this is Bessel's correction for that.
        products += drifts[:, i] * drifts[:, j] / max(len(runs) - 1, 1)
        estimate = estimates.positive_mean(products) if i == j else estimates.mean(products)
        pair = {"species": species[i], "other": species[j], "predicted": predicted[i, j]}
        yield pair | columns("simulated", estimate)


def spectrum_rows(
    predicted: Floats, autocovariance: Floats, runs: Floats, interval: float, species: Sequence[str]
) -> Iterator[Row]:
    """A row for each species present and each of `oscillation.frequencies`."""
    recorded = oscillation.expected_spectrum(autocovariance, interval)
    frequencies = oscillation.frequencies(len(autocovariance), interval)
    power = np.empty((0, *recorded.shape))
    if len(runs):
        power = oscillation.spectra(_deviations(runs), interval)
    for i in np.flatnonzero(autocovariance[0] > 0).tolist():
        for f, frequency in enumerate(frequencies):
            row = {"species": species[i], "frequency": frequency, "predicted": predicted[f, i]}
            row["predicted_as_recorded"] = recorded[f, i]
            yield row | columns("simulated", estimates.positive_mean(power[:, f, i]))


def _findings(keys: Row, rows: pd.DataFrame) -> Iterator[str]:
    if reason := rows["declined"].iloc[0]:
        yield say("declined", keys=keys, reason=reason)
        return
    row = rows.loc[rows["variation"].idxmax()].to_dict()
    peaks = rows[rows["peak_height"] >= _LOWEST_PEAK].nlargest(1, "peak_height")
    yield say("predicted", keys=keys, row=row, peaks=peaks.to_dict("records"))
    if row["replicates"]:
        yield say("simulated", keys=keys, row=row, found=picked(rows))
    if row["size"] < row["size_needed"]:
        yield say("rough", keys=keys, row=row)
    if row["replicates"] and row["discarded"] < 2 * row["relaxation"]:
        yield say("still_building", keys=keys, needed=2 * row["relaxation"])


def _with_excess_variance(summary: pd.DataFrame) -> pd.DataFrame:
    """Add each ratio less 1, with limits that hold together. Its t interval is of the logarithm."""
    logs = summary.assign(**np.log(summary[list(limits_of("ratio"))].where(summary["ratio"] > 0)))
    joint = with_joint_limits(logs, "ratio", Budget(), summary["survivors"])
    return summary.assign(**np.expm1(joint[["value", "low", "high"]]))


def _prediction(axes: Any, rows: pd.DataFrame) -> None:
    axes.plot(rows["frequency"], rows["predicted"], color="0.1", label="predicted")
    if rows["simulated"].notna().any():
        axes.plot(rows["frequency"], rows["predicted_as_recorded"], "k:", label="as recorded")
    axes.set(xscale="log", yscale="log")
    axes.autoscale()
    style.log_ticks(axes.xaxis, axes.yaxis)


def _covariances(axes: Any, rows: pd.DataFrame) -> None:
    axes.plot(rows["predicted"], rows["simulated"], "o", ms=3.5, color="0.3")
    axes.vlines(rows["predicted"], rows["simulated_low"], rows["simulated_high"], color="0.3")
    axes.axline((0, 0), slope=1, color="0.1", lw=1)


def _show_along_keys(part: Section, summary: pd.DataFrame, keys: Sequence[str]) -> None:
    ends = limits_of("ratio")
    simulated = np.sqrt(summary[list(ends)]).mul(summary["variation"], axis=0)
    predicted = summary.assign(name="predicted", **dict.fromkeys(ends, summary["variation"]))
    table = pd.concat(
        [predicted, summary.assign(name="simulated", **simulated).dropna(subset="ratio")]
    )
    options = say("variation_caption"), table, keys, ends, "SD / density"
    show_estimates(part, "fluctuations", *options, panels=["species"], series=["name"])
    peaks = {
        "period": axis_label("time", "period at the peak"),
        "height": "peak power / power at 0",
    }
    for name, quantity in peaks.items():
        options = say("peak_caption"), summary, keys, (f"peak_{name}",) * 3, quantity
        show_estimates(part, f"peak-{name}", *options, series=["species"], log=name == "height")


def section(tables: Mapping[str, pd.DataFrame], keys: Sequence[str]) -> Section:
    summary = _with_excess_variance(in_focus(tables["fluctuations"]))
    findings = [text for case in by_label(summary, keys) for text in _findings(*case)]
    part = Section("Fluctuations", abridged(findings), text=say("method"))
    if keys:
        _show_along_keys(part, summary, keys)
    columns = "frequency", *limits_of("simulated")
    labels = f"cycles per {unit('time').removesuffix('s') or 'unit of time'}", "power"
    spectra = style.evenly_chosen(by_label(in_focus(tables["spectrum"]), keys), _MOST_DRAWN)
    for i, (label, rows) in enumerate(spectra):
        name, caption = (
            f"spectrum-{i + 1}" if i else "spectrum",
            say("spectrum_caption", keys=label),
        )
        show_curves(
            part,
            name,
            caption,
            rows,
            columns,
            labels,
            panels=["species"],
            series=["species"],
            extra=_prediction,
        )
    known, labels = tables["covariance"].dropna(subset="simulated"), ("predicted", "simulated")
    show_panels(part, "covariances", say("covariance_caption"), known, keys, labels, _covariances)
    part.tables = {"Fluctuations": tables["fluctuations"], "Covariances": tables["covariance"]}
    return part
