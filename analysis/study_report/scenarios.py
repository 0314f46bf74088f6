"""The focal species under each scenario, against the control."""

import pandas as pd

from mimicry_abm.analysis.presentation.page import Cell
from mimicry_abm.analysis.presentation.series import point_label
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.statistics.claims import Budget, could_miss, direction
from mimicry_abm.analysis.statistics.contrasts import contrasts, controls
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report.questions import at_risk, of_species, say

MOST_ROWS, _CLEAR = 24, "#fbeaa5"


def focal(tables: Tables) -> list[str]:
    return tables.focus or at_risk(tables)


def measures(tables: Tables) -> list[tuple[str, str]]:
    """Each focal species, with each measure that says something of it."""
    found = []
    for name in focal(tables):
        found += [(name, one.measure) for one in of_species(tables, [name])] + [(name, "mean")]
    return found


def _is_planned(tables: Tables, point: int, species: str, measure: str) -> bool:
    return measure != "mean" and species in tables.absences[point].removed


def tested(tables: Tables, budget: Budget) -> pd.DataFrame:
    """The contrasts of the `measures`, with intervals that hold together, and their `direction`."""
    wanted, control = measures(tables), controls(tables)
    rows = contrasts(tables, budget.split(len(wanted) * len(control)), wanted).dropna()
    planned = [
        any(
            _is_planned(tables, p, row.species, row.measure)
            for p in (row.point, control[row.point])
        )
        for row in rows.itertuples()
    ]
    rows = rows.drop(rows.index[planned])
    return rows.assign(direction=direction(rows).where(rows["low"] < rows["high"], 0))


def findings(tables: Tables, budget: Budget) -> list[str]:
    """One for each focal species, from that with the most clear differences down."""
    rows, found = tested(tables, budget), []
    rows["name"] = [point_label(tables, point) for point in rows["point"]]
    for species, own in rows.groupby("species", sort=False):
        clear, unclear = {}, {}
        for measure, each in own.groupby("measure", sort=False):
            if len(apart := each[each["direction"] != 0]):
                clear[measure] = apart.to_dict("records")
            elif missed := could_miss(each):
                unclear[measure] = missed
        facts = {"control": tables.study.control, "clear": clear, "unclear": unclear}
        found.append(say("against_control", species=species, **facts))
    return sorted(found, key=lambda finding: -len(finding.facts["clear"]))


def overview(tables: Tables, budget: Budget) -> pd.DataFrame | None:
    """A row for each focal species and point: its measures, and each less the control's."""
    if not (tables.study.control and len(tables.completed) and (wanted := measures(tables))):
        return None
    index = ["point", "species", "measure"]
    plain = contrasts(tables, Budget(), wanted).set_index(index)
    signs, control = tested(tables, budget).set_index(index)["direction"], controls(tables)
    points = sorted(
        tables.points.index, key=lambda point: (control.get(point, point), point in control)
    )
    cells: dict[tuple[str, int], dict[tuple[str, str], object]] = {}
    for species, measure in wanted:
        means = tables.measured(species, measure).groupby("point").mean()
        for point in points:
            row, place = cells.setdefault((species, point), {}), (point, species, measure)
            if _is_planned(tables, *place) or point not in means:
                row[measure, "value"] = say("no_value", removed=_is_planned(tables, *place))
                continue
            row[measure, "value"] = say("value", measure=measure, value=means[point])
            if place in signs:
                text = say("difference", measure=measure, row=plain.loc[place], clear=signs[place])
                row[measure, "difference"] = Cell(text, _CLEAR if signs[place] else "")
    shown = list(cells)[:MOST_ROWS]
    table = [("species", [label(species) for species, _ in shown])]
    table.append(("scenario", [point_label(tables, point) for _, point in shown]))
    for measure in ("risk", "share_lost", "mean"):
        if any(measure == one for _, one in wanted):
            heading = axis_label(
                "density" if measure == "mean" else "", say("heading", measure=measure)
            )
            for part, words in (("value", heading), ("difference", say("difference_heading"))):
                table.append((words, [cells[one].get((measure, part)) for one in shown]))
    found = pd.concat(
        [pd.Series(column, name=name, dtype=object) for name, column in table], axis=1
    )
    found.attrs["note"] = say(
        "overview", control=tables.study.control, rest=len(cells) - len(shown)
    )
    return found
