"""The question of each system's own paper, as a chance at each point of a study."""

from typing import NamedTuple

import pandas as pd

from mimicry_abm.analysis.presentation.series import listed
from mimicry_abm.analysis.statistics.points import any_loss, shares
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.meanfield.system import EXTINCT_DENSITY

STEADY = "is steady"
_STEADY_RANGE, _SLIGHT_RANGE = 1e-3, 0.01  # over the mean
_FEWEST_RECORDS = 5  # on which to call a run steady


class Question(NamedTuple):
    """How likely an outcome is in the simulation, beside what the equations predict."""

    chance: str  # such as "risk of losing a species"
    shares: pd.DataFrame  # by point
    prediction: str  # follows "the ODE"
    predicted: pd.Series  # by point: whether the prediction holds there
    is_risk: bool = True


def dynamics(tables: Tables, summary: pd.DataFrame) -> pd.Series:
    """By point: what the deterministic run does over the compared times, in words."""
    span = summary["ode_max"] - summary["ode_min"]
    still = span <= _STEADY_RANGE * summary["ode_mean"] + EXTINCT_DENSITY
    found = pd.Series("cycles or is still moving", tables.points.index)
    slight = span <= _SLIGHT_RANGE * summary["ode_mean"] + EXTINCT_DENSITY
    slight = slight.groupby(summary["point"]).all() & (tables.points["records"] >= _FEWEST_RECORDS)
    found[slight] = f"varies by under {_SLIGHT_RANGE:.0%}"
    found[still.groupby(summary["point"]).all()] = STEADY
    brief = tables.points["records"] < _FEWEST_RECORDS
    found[(found == STEADY) & brief] = "has too few records to show whether it settles"
    found[[not each.constant for each in tables.parameters]] = "is in a changing environment"
    gone = summary[summary["ode_max"] < EXTINCT_DENSITY]
    for point, names in gone.groupby("point")["species"]:
        lost = [name for name in names if name not in tables.absences[point].left_out]
        found[point] += f" without {listed(lost)}" if lost else ""
    found[tables.ode["status"] != "ok"] = "could not be solved"
    found[tables.ode["status"].isna()] = "has not been run yet"
    return found


def main_question(tables: Tables, summary: pd.DataFrame, system: str) -> Question:
    runs, ode, losses = tables.completed, tables.ode, any_loss(summary)

    def chance(happened: pd.Series, needed: list[str]) -> pd.DataFrame:
        counts = happened.groupby(runs["point"]).agg(["sum", "size"])
        counts = counts.reindex(tables.points.index, fill_value=0)
        counts[tables.absent[needed].any(axis=1)] = 0
        return shares(counts["sum"], counts["size"]).assign(lost=losses["lost"])

    if system == "merilaita-kaitala":
        invasions = chance(runs["mean_invaded"] > 0, ["cryptic", "aposematic"])
        name = "chance that the aposematic form invades"
        return Question(
            name, invasions, "shows invasion by the end", ode["mean_invaded"] > 0, False
        )
    if system == "seno-kohno":
        found = chance(runs["extinct_model"].notna(), ["model"])
        persists = ode["min_model"] >= EXTINCT_DENSITY
        return Question("risk of losing the model", found, "keeps the model to the end", persists)
    if system == "kumazawa":
        both = chance(
            runs["extinct_model"].isna() & runs["extinct_mimic"].isna(), ["model", "mimic"]
        )
        fewest = ode[["min_model", "min_mimic"]].min(axis=1) * tables.points["size"]
        kept = fewest >= tables.points["threshold"] + 1
        name = "chance that model and mimic still coexist"
        return Question(name, both, "keeps individuals of both to the end", kept, False)
    steady = dynamics(tables, summary) == STEADY
    return Question("risk of losing a species", losses, STEADY, steady)
