"""Figures of a sensitivity analysis. `rows` and `samples` are those of one point of the sweep."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style, subject
from mimicry_abm.analysis.presentation.answer_plots import heat_map, limits_of, show_estimates
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import described, short_key
from mimicry_abm.analysis.sensitivity.findings import CHANCE, Analysis, kind_and_name, say

_KINDS = {"mean": "density", "risk": "risk", "gap": "gap", "share_lost": "time missing"}
_MOST_RESPONSES = 8


def _output_words(output: str) -> str:
    kind, name = kind_and_name(output)
    return f"{_KINDS[kind]}: {subject.label(name)}"


def _grid(rows: pd.DataFrame, analysis: Analysis, title: str) -> Figure:
    """A row for each output, and the keys from the most important on the left."""
    import seaborn as sns

    values = rows[analysis.measure].clip(lower=0)
    if analysis.method == "sobol":
        shades, texts = values, values.clip(upper=1).map(lambda share: f"{100 * share:.0f}")
    else:
        shades, texts = (
            values / values.groupby(rows["output"]).transform("max"),
            values.map("{:.2g}".format),
        )
    shown = rows["clear"] | (rows["key"] == CHANCE)
    cells = rows.assign(shade=shades.where(shown, 0), text=texts.where(shown, "(" + texts + ")"))
    order = {"index": rows["output"].unique(), "columns": rows["key"].unique()}
    shades, texts = (
        cells.pivot(index="output", columns="key", values=name).reindex(**order)
        for name in ("shade", "text")
    )
    figure, ((axes,),) = style.panels(1, 1, 6.5, 1.8 + 0.4 * len(shades))
    named = shades.rename(index=_output_words, columns=subject.axis_label)
    heat_map(
        axes,
        named,
        texts,
        cmap=sns.blend_palette(["white", style.NEUTRAL], as_cmap=True),
        linewidths=0.5,
        linecolor="0.85",
    )
    axes.set(title=title, xlabel="", ylabel="")
    return figure


def _responses(leaders: dict[str, str], samples: pd.DataFrame, analysis: Analysis) -> Figure:
    """Each output against the key that `leaders` gives it."""
    import seaborn as sns

    figure, panels = style.wrapped_panels(len(leaders))
    colours = style.species_colours(analysis.species)
    for axes, (output, key) in zip(panels, leaders.items(), strict=True):
        (kind, name), x, y = kind_and_name(output), samples[key], samples[output]
        look: Any = {"color": colours.get(name, "0.1"), "ax": axes}
        sns.scatterplot(x=x, y=y, s=8, alpha=0.3, linewidth=0, rasterized=True, **look)
        groups = x if analysis.method == "morris" else pd.qcut(x, 8, duplicates="drop")
        middles = x.groupby(groups, observed=True).transform("median")
        sns.lineplot(x=middles, y=y, errorbar=None, marker="o", **look)
        unit = "density" if kind in ("mean", "gap") else ""
        axes.set(xlabel=short_key(key), ylabel=subject.axis_label(unit, _output_words(output)))
        if analysis.ranges[key][2]:
            axes.set_xscale("log")
            style.log_ticks(axes.xaxis)
    return figure


def show(
    section: Section,
    label: dict[str, Any],
    rows: pd.DataFrame,
    samples: pd.DataFrame,
    analysis: Analysis,
) -> None:
    rows = rows[
        rows[analysis.measure].notna() & ((rows["key"] != CHANCE) | (analysis.replicates > 0))
    ]
    ranks = rows[rows["key"] != CHANCE].groupby("output")[analysis.measure].rank(ascending=False)
    rank = rows["key"].map(ranks.groupby(rows["key"]).mean()).fillna(np.inf)
    ordered = rows.iloc[np.lexsort([rank, rows.groupby("output", sort=False).ngroup()])]
    ending, facts = "".join(f"-{value}" for value in label.values()), {"keys": label}
    draw = partial(_grid, ordered, analysis, described(label))
    section.show(f"sensitivity{ending}", draw, say("grid_caption", method=analysis.method, **facts))
    kinds, names = zip(*map(kind_and_name, ordered["output"]), strict=True)
    table = ordered.assign(
        name=ordered["key"].map(short_key), measure=[_KINDS[kind] for kind in kinds], species=names
    )
    quantity = "total index" if analysis.method == "sobol" else "μ*"
    options = say("intervals_caption", **facts), table, ["name"], limits_of(analysis.measure)
    by: Any = {"panels": ["measure"], "series": ["species"]}
    show_estimates(section, f"intervals{ending}", *options, quantity, **by)
    leading = rows[rows["clear"] & ~rows["output"].str.startswith("gap_")]
    if (
        leaders := leading.groupby("output", sort=False)["key"]
        .first()
        .head(_MOST_RESPONSES)
        .to_dict()
    ):
        draw = partial(_responses, leaders, samples, analysis)
        section.show(f"responses{ending}", draw, say("responses_caption", **facts))
