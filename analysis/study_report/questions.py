"""What a report asks at each point of a study, and what the equations predict there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.points import bounded_mean
from mimicry_abm.analysis.statistics.tables import Tables

say = Wording("study_report/findings.jinja")
_STEADY_RANGE, _SLIGHT_RANGE = 1e-3, 0.01  # over the mean
_FEWEST_RECORDS = 5  # on which to call a run steady


class Question(NamedTuple):
    """A measure from 0 to 1 in each run, such as whether it lost a species."""

    measure: str  # any, risk, share_lost, invasion or coexistence
    species: str
    values: pd.Series  # by point and replicate

    @property
    def words(self) -> str:
        return say("measure", measure=self.measure, species=self.species)

    def estimates(self, budget: Budget) -> pd.DataFrame:
        """By point that has any `runs`: the mean `value`, with the limits `low` and `high`."""
        groups = self.values.groupby("point")
        found = {p: (len(own), *bounded_mean(own.to_numpy(), budget)) for p, own in groups}
        return pd.DataFrame(found.values(), list(found), ["runs", "value", "low", "high"], float)


def at_risk(tables: Tables) -> list[str]:
    """The species that can be lost at some point, other than on purpose."""
    removed = [[name in each.removed for name in tables.species] for each in tables.absences]
    exempt = tables.immigrant | (tables.absent & ~tables.lost) | np.array(removed)
    return [name for name in tables.species if not exempt[name].all()]


def of_species(tables: Tables, species: Sequence[str]) -> list[Question]:
    """The risk of each that is `at_risk` and, if it can return, its share of time absent."""
    found, mortal = [], at_risk(tables)
    for name in [name for name in species if name in mortal]:
        kept = [point for point, one in enumerate(tables.absences) if name not in one.removed]
        for measure in ("risk", "share_lost") if name in tables.returning else ("risk",):
            values = tables.measured(name, measure)
            found.append(Question(measure, name, values[values.index.isin(kept, "point")]))
    return found


def main_questions(tables: Tables) -> list[Question]:
    """Those of the focal species, or else that of the system's own paper."""
    if focal := of_species(tables, tables.focus):
        return focal
    if tables.study.system == "merilaita-kaitala":
        both = tables.measured("cryptic", "risk") + tables.measured("aposematic", "risk")
        invaded = tables.completed.set_index(["point", "replicate"])["mean_invaded"] > 0
        return [Question("invasion", "", invaded[both.dropna().index].astype(float))]
    if tables.study.system == "seno-kohno":
        return [Question("risk", "model", tables.measured("model", "risk"))]
    if tables.study.system == "kumazawa":
        losses = (tables.measured("model", "risk") + tables.measured("mimic", "risk")).dropna()
        return [Question("coexistence", "", (losses == 0).astype(float))]
    returns = [one for one in of_species(tables, tables.returning) if one.measure == "share_lost"]
    returns = [one for one in returns if one.values.any()]
    return [Question("any", "", tables.measured(None, "risk")), *returns]


def dynamics(tables: Tables, summary: pd.DataFrame) -> pd.DataFrame:
    """By point: the `state` of the deterministic run, and the species that it is `without`."""
    floor = summary["point"].map(lambda point: tables.parameters[point].extinct_density)
    span = summary["ode_max"] - summary["ode_min"]
    found = pd.Series("moving", tables.points.index)
    brief = tables.points["records"] < _FEWEST_RECORDS
    slight = span <= _SLIGHT_RANGE * summary["ode_mean"] + floor
    found[slight.groupby(summary["point"]).all() & ~brief] = "slight"
    still = (span <= _STEADY_RANGE * summary["ode_mean"] + floor).groupby(summary["point"]).all()
    found[still] = brief.map({True: "brief", False: "steady"})
    found[[not each.constant for each in tables.parameters]] = "changing"
    found[tables.ode["status"] != "ok"] = "unsolved"
    found[tables.ode["status"].isna()] = "waiting"
    without: list[tuple[str, ...]] = [()] * len(found)
    for row in summary[summary["ode_max"] < floor].itertuples():
        absence = tables.absences[row.point]
        if row.species not in absence.left_out + absence.removed:
            without[row.point] += (row.species,)
    return pd.DataFrame({"state": found, "without": without})


def prediction(tables: Tables, summary: pd.DataFrame) -> tuple[str, pd.Series]:
    """The name of what the system's own paper asks of the equations, and where it holds."""
    ode = tables.ode
    if tables.study.system == "merilaita-kaitala":
        return "invades", ode["mean_invaded"] > 0
    if tables.study.system == "seno-kohno":
        return "keeps_model", ode["min_model"] >= [p.extinct_density for p in tables.parameters]
    if tables.study.system == "kumazawa":
        fewest = ode[["min_model", "min_mimic"]].min(axis=1) * tables.points["size"]
        return "keeps_both", fewest >= tables.points["threshold"] + 1
    found = dynamics(tables, summary)
    return "steady", (found["state"] == "steady") & ~found["without"].astype(bool)
