"""The gap between the full model and the ODE, split by the kind of predator."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation.answer_plots import limits_of, mark_zero, show_estimates
from mimicry_abm.analysis.presentation.cases import in_focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.wording import Wording, abridged
from mimicry_abm.analysis.statistics import estimates
from mimicry_abm.analysis.statistics.picking import picked
from mimicry_abm.meanfield.system import Floats

say = Wording("ode_limit/gap.jinja")

KINDS = ("holling", "informed", "learning", "search-image", "full")
MEAN, RISK = "mean density", "extinction risk"

#: Each source as a weighted sum of kinds. The first five add up to the total.
SOURCES: dict[str, dict[str, int]] = {
    "noise": {"holling": 1, "ODE": -1},
    "handling": {"informed": 1, "holling": -1},
    "learning": {"learning": 1, "informed": -1},
    "search images": {"search-image": 1, "informed": -1},
    "interaction": {"full": 1, "learning": -1, "search-image": -1, "informed": 1},
    "total": {"full": 1, "ODE": -1},
}


def split(
    samples: Mapping[str, Floats], ode: float, quantity: str, joint_level: float = 0.95
) -> Iterator[dict[str, Any]]:
    """A row for each source. `samples` holds each kind's value in each run."""
    combine = estimates.contrast if quantity == MEAN else estimates.contrast_of_shares
    for source, weights in SOURCES.items():
        kinds = [kind for kind in weights if kind != "ODE"]
        terms = [samples[kind] for kind in kinds], [weights[kind] for kind in kinds]
        offset = weights.get("ODE", 0) * ode
        gap, joint = combine(*terms, offset), combine(*terms, offset, joint_level)
        row = {"source": source, "ode": ode, **estimates.columns("gap", gap)}
        row["note"] = estimates.NOT_ENOUGH if np.isnan(gap.value) else ""
        yield row | {"joint_low": joint.low, "joint_high": joint.high}


def _findings(label: dict[str, Any], rows: pd.DataFrame) -> Iterator[str]:
    """Each species with a clear part of its gap, and then the bound on all the others."""
    for quantity, of_quantity in rows.groupby("quantity", sort=False):
        facts, unclear = {"keys": label, "of_means": quantity == MEAN}, []
        for name, own in of_quantity.groupby("species", sort=False):
            total, found = own.iloc[-1].to_dict(), picked(own)
            if found.clear:
                sources = picked(own.iloc[:-1]).clear
                yield say("gap", species=name, total=total, sources=sources, **facts)
            else:
                unclear.append(name)
        if unclear:
            rest = of_quantity[of_quantity["species"].isin(unclear)]
            at_most = picked(rest[rest["source"] == "total"]).at_most
            yield say("no_gap", species=unclear, at_most=at_most, **facts)


def section(tables: Mapping[str, pd.DataFrame], keys: Sequence[str]) -> Section:
    rows = in_focus(tables["gap"])
    rows = rows[(rows["quantity"] == RISK) | (rows["ode"] > 0)]
    scale = rows["ode"].where(rows["quantity"] == MEAN, 1)
    ends = rows[[*limits_of("gap"), "joint_low", "joint_high"]].div(scale, axis=0)
    shares = rows.assign(value=ends["gap"], low=ends["joint_low"], high=ends["joint_high"])
    findings = [text for case in by_label(shares, keys) for text in _findings(*case)]
    part = Section("Where the gap comes from", abridged(findings), text=say("method"))
    percents = rows.assign(**{end: 100 * ends[end] for end in limits_of("gap")})
    percents = percents[
        (ends["gap"].abs() > 0).groupby([rows["quantity"], rows["species"]]).transform("any")
    ]
    along, layout = keys, {"panels": ["species"], "series": ["source"]}
    if not keys:
        along, layout = ["source"], {"panels": ["species"]}
    drawn = {MEAN: ("gap", "% of the ODE's mean"), RISK: ("gap-in-risk", "points of risk")}
    for quantity, (name, unit) in drawn.items():
        own, caption = percents[percents["quantity"] == quantity], say("caption", quantity=quantity)
        options: Any = layout | {"extra": mark_zero}
        show_estimates(part, name, caption, own, along, limits_of("gap"), unit, **options)
    part.tables = {"The gap by source": tables["gap"], "Each kind of predator": tables["kinds"]}
    return part
