"""What a sensitivity analysis varied, and which keys have a clear effect on which outputs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation.wording import Worded, Wording
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.picking import with_joint_limits

CHANCE = "chance"
say = Wording("sensitivity/sensitivity.jinja")


class Analysis(NamedTuple):
    """`ranges` gives each sampled key's low end, high end and whether its scale is logarithmic."""

    method: str
    ranges: Mapping[str, tuple[float, float, bool]]
    swept: Sequence[str]
    species: Sequence[str]
    theory: str
    replicates: int

    @property
    def measure(self) -> str:
        """The column by which keys are ranked."""
        return "total" if self.method == "sobol" else "mu_star"


def kind_and_name(output: str) -> tuple[str, str]:
    """``mean_mimic`` is the kind "mean" and the name "mimic"."""
    kind = "share_lost" if output.startswith("share_lost_") else output.partition("_")[0]
    return kind, output.removeprefix(f"{kind}_")


def with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """Mark an effect `clear` only if it stands out among all the keys, outputs and points."""
    return table.assign(clear=table["p_value"] <= Budget().split(table["p_value"].count()).error)


def unfinished(samples: pd.DataFrame) -> list[str]:
    """A warning about runs that failed or exploded, if any did."""
    counts = {status: int(samples[status].sum()) for status in ("failed", "exploded")}
    if not any(counts.values()):
        return []
    points = int((samples["failed"] + samples["exploded"] > 0).sum())
    error = next(filter(None, samples["error"]), "")
    return [say("unfinished", points=points, sampled=len(samples), error=error, **counts)]


def lost_at_start(samples: pd.DataFrame, analysis: Analysis) -> list[str]:
    counts = samples[LOST_COLUMN].str.split(", ").explode().value_counts().drop("", errors="ignore")
    if counts.empty:
        return []
    return [say("lost", counts=counts.to_dict(), sampled=len(samples), theory=analysis.theory)]


def with_limits(table: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """Add the limits that findings give, which allow for the share of keys that were picked.

    That is the adjustment of Benjamini & Yekutieli (2005).
    """
    picked = Budget(Budget().error * max(1, table["clear"].sum()))
    return with_joint_limits(table, analysis.measure, picked, table["samples"])


def finding(
    label: dict[str, Any], rows: pd.DataFrame, values: pd.Series, analysis: Analysis
) -> Worded:
    """On one output, from its rows `with_limits`, which end with that of chance."""
    keys, chance = rows.iloc[:-1], rows.iloc[-1]
    kind, name = kind_and_name(chance["output"])
    output = {"kind": kind, "name": name if name in analysis.species else None}
    facts = {"keys": label, "output": output, "analysis": analysis, "mean": values.mean()}
    if chance["note"]:
        return say("no_index", note=chance["note"], points=values.count(), **facts)
    facts["chance"] = chance[["total", "total_low", "total_high"]].clip(0, 1).tolist()
    if not keys["clear"].any():
        return say("no_effect", at_most=keys[f"{analysis.measure}_high"].max(), **facts)
    spread = values.std() * np.sqrt(max(0, 1 - chance["total"]))
    others = keys.loc[~keys["clear"], f"{analysis.measure}_high"].max()
    clear = keys[keys["clear"]].to_dict("records")
    return say("effects", clear=clear, spread=spread, others=others, **facts)
