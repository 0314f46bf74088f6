"""Learning curves, and the outcomes of learning along a swept key."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation.answer_plots import limits_of, show_curves, show_estimates
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.style import species_colours
from mimicry_abm.analysis.presentation.wording import Wording

say = Wording("learning/arena.jinja")


def _optimal_chances(axes: Any, rows: pd.DataFrame) -> None:
    optimal = rows.groupby("species")["optimal"].first()
    for name, colour in species_colours(list(optimal.index)).items():
        axes.axhline(optimal[name], color=colour, ls="--", lw=0.8)
    axes.plot([], [], "k--", lw=0.8, label="optimal policy")
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set(xlim=(0, rows["encounters"].max()), ylim=(-0.03, 1.03))
    axes.xaxis.set_major_formatter("{x:g}")


def _optimal_kills(axes: Any, rows: pd.DataFrame) -> None:
    axes.plot(rows["encounters"], rows["optimal_killed"], "k--", lw=1, label="optimal policy")


def _optimal_at_each_point(axes: Any, rows: pd.DataFrame) -> None:
    places, optimal = rows["place"], rows["optimal"]
    if places.dtype.kind in "if":
        axes.plot(places, optimal, "k_", label="optimal policy")
    else:
        axes.plot(optimal, pd.factorize(places)[0], "k|", label="optimal policy")


def draw(
    section: Section, outcomes: pd.DataFrame, curves: pd.DataFrame, keys: Sequence[str]
) -> None:
    """Add the figures, with the most telling first. `outcomes` holds the prey that are present."""
    models = outcomes[outcomes["role"] == "model"]
    if len(models) > 2:
        chance = models, keys, limits_of("attack"), "final chance of attacking a model"
        show_estimates(
            section, "along-the-sweep", say("along_caption"), *chance, extra=_optimal_at_each_point
        )
    met = curves[curves.groupby([*keys, "species"])["met"].transform("any")]
    by: Any = {"panels": keys, "series": ["species"]}
    chances = met, ("encounters", *limits_of("attack")), ("prey met", "chance of attack")
    show_curves(
        section, "learning-curves", say("curves_caption"), *chances, extra=_optimal_chances, **by
    )
    of_models = met[met["species"].isin(models["species"])]
    kills = of_models, ("encounters", *limits_of("killed")), ("prey met", "models killed")
    show_curves(section, "models-killed", say("kills_caption"), *kills, extra=_optimal_kills, **by)
    if len(models) > 2:
        cost = (
            models[models["settled"]],
            keys,
            limits_of("while_learning"),
            "models killed in learning",
        )
        show_estimates(section, "cost-of-learning", say("cost_caption"), *cost)
