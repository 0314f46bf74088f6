"""Draw the figures of environment.md from the folders that its commands write.

Usage: python docs/environment_figures.py MODEL_LOST_DIR BAD_YEARS_DIR
"""

import sys
from pathlib import Path

import pandas as pd

import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.statistics import environmental

FIGURES, REMOVAL, CV = Path(__file__).parent / "figures", 10, "variation.years.cv"


def draw(axes, x, rows, column, **look):
    (line,) = axes.plot(x, rows[column], "o-", ms=4, **look)
    ends = rows[f"{column}_low"], rows[f"{column}_high"]
    axes.fill_between(x, *ends, color=line.get_color(), alpha=0.15, lw=0)


def model_lost(folder):
    table = pd.read_csv(Path(folder) / "survival.csv").query("loss_of == 'mimic'")
    table[["median", "median_low", "median_high"]] -= REMOVAL
    figure, ((time, removed, kept),) = style.panels(1, 3, width=3.3, height=3.1)
    for rule, rows in table.groupby("predator.rule"):
        without, control = (own for _, own in rows.groupby("event.removal.survive.model"))
        draw(time, without["k"], without.fillna({"median_high": 30}), "median", label=rule)
        draw(removed, without["k"], without, "risk")
        draw(kept, control["k"], control, "risk")
    time.set(title="model removed", xlabel="k", ylabel="mimic's median time after the removal")
    time.set_ylim(0, None)
    for axes, title in ((removed, "model removed"), (kept, "model kept")):
        axes.set(title=title, xlabel="k", ylabel="risk of losing the mimic", ylim=(-0.03, 1.03))
    return figure


def bad_years(folder):
    tables = mimicry.load(folder)._tables
    risks = tables.points.join(environmental.of_any_species(tables))
    figure, (grid,) = style.panels(1, 2, width=4.2, height=3.1)
    for axes, (cv, rows) in zip(grid, risks.groupby(CV), strict=True):
        for part in ("demographic", "environmental"):
            draw(axes, rows["size"], rows, f"p_{part}", label=part)
        axes.set(title=f"cv = {cv}", xlabel="size", ylabel="risk of losing a species", xscale="log")
        axes.set_xticks(rows["size"], rows["size"])
        axes.set_ylim(0, 0.8)
        axes.minorticks_off()
    return figure


with style.theme():
    for name, figure in (
        ("model-lost", model_lost(sys.argv[1])),
        ("bad-years", bad_years(sys.argv[2])),
    ):
        style.shared_legend(figure)
        figure.savefig(FIGURES / f"{name}.png", dpi=110)
