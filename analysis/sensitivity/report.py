"""The sections of a sensitivity analysis's page."""

from collections.abc import Mapping

import pandas as pd

from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.style import evenly_chosen
from mimicry_abm.analysis.presentation.wording import abridged
from mimicry_abm.analysis.sensitivity import figures, findings
from mimicry_abm.analysis.sensitivity.findings import Analysis, say

_MOST_DRAWN = 4  # points of a sweep
_FEW = 32  # samples
_ORDER = ["risk", "share_lost", "mean", "gap"]


def sections(tables: Mapping[str, pd.DataFrame], analysis: Analysis) -> list[Section]:
    table, samples = findings.with_limits(tables["sensitivity"], analysis), tables["samples"]
    groups = zip(by_label(table, analysis.swept), by_label(samples, analysis.swept), strict=True)
    points = [(label, rows, own) for (label, rows), (_, own) in groups]
    outputs = sorted(
        table["output"].unique(), key=lambda o: _ORDER.index(findings.kind_and_name(o)[0])
    )
    each = [
        findings.finding(label, rows[rows["output"] == output], own[output], analysis)
        for output in outputs
        for label, rows, own in points
    ]
    each.sort(key=lambda finding: finding.kind != "effects")
    count = samples["sample"].nunique()
    cautions = [*findings.unfinished(samples), *findings.lost_at_start(samples, analysis)]
    if count < _FEW:
        cautions.append(say("few_samples", fewest=_FEW))
    text = say("method", analysis=analysis, samples=count, points=len(samples))
    main = Section("Each output", cautions + abridged([*each]), text=text)
    main.simulated = analysis.replicates > 0
    drawable = [point for point in points if (point[1]["note"] == "").any()]
    for label, rows, own in evenly_chosen(drawable, _MOST_DRAWN):
        figures.show(main, label, rows, own, analysis)
    ranges = pd.DataFrame(
        [
            (key, low, high, "log" if log else "linear")
            for key, (low, high, log) in analysis.ranges.items()
        ],
        columns=["key", "from", "to", "sampled evenly on the scale"],
    )
    reading = say("reading", analysis=analysis, undrawn=len(drawable) - _MOST_DRAWN)
    return [
        main,
        Section("The ranges", tables={"The sampled keys": ranges}, text=reading),
        Section("The indices", tables={"sensitivity.csv": tables["sensitivity"]}),
    ]
