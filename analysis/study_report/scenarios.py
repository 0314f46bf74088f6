"""The focal species under each scenario, against the control."""

import pandas as pd

from mimicry_abm.analysis.presentation.page import Cell
from mimicry_abm.analysis.presentation.series import point_label
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.statistics.claims import Budget, could_miss, direction
from mimicry_abm.analysis.statistics.contrasts import contrasts, controls
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report.questions import at_risk, of_species, say

MOST_ROWS, _CLEAR, _ORDER = 24, "#fbeaa5", ("risk", "share_lost", "mean")


def focal(tables: Tables) -> list[str]:
    return tables.focus or at_risk(tables)


def measures(tables: Tables) -> list[tuple[str, str]]:
    """Each focal species, with each measure that says something of it."""
    found = []
    for name in focal(tables):
        found += [(name, one.measure) for one in of_species(tables, [name])] + [(name, "mean")]
    return found


def tested(tables: Tables, budget: Budget) -> pd.DataFrame:
    """The contrasts of the `measures`, with intervals that hold together, and their `direction`.

    The loss of a species that either point removes on purpose is left out.
    """
    wanted, control = measures(tables), controls(tables)
    rows = contrasts(tables, budget.split(len(wanted) * len(control)), wanted).dropna()
    for row in rows[rows["measure"] != "mean"].itertuples():
        if any(row.species in tables.absences[p].removed for p in (row.point, control[row.point])):
            rows = rows.drop(row.Index)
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
    found.sort(key=lambda finding: -len(finding.facts["clear"]))
    return list(found)


def overview(tables: Tables, budget: Budget) -> pd.DataFrame | None:
    """A row for each focal species and point: its measures, and each less the control's."""
    if not (tables.study.control and len(tables.completed) and (wanted := measures(tables))):
        return None
    index = ["point", "species", "measure"]
    plain = contrasts(tables, Budget(), wanted).set_index(index)
    signs, control = tested(tables, budget).set_index(index)["direction"], controls(tables)
    points = sorted(tables.points.index, key=lambda p: (control.get(p, p), p in control))
    rows = [(point, species) for species in focal(tables) for point in points]
    shown = rows[:MOST_ROWS]
    headings = ["species", "scenario"]
    cells: list[list[object]] = [[label(name), point_label(tables, p)] for p, name in shown]
    for measure in [one for one in _ORDER if any(one == measure for _, measure in wanted)]:
        words = axis_label("density" if measure == "mean" else "", say("heading", measure=measure))
        headings += [words, say("difference_heading")]
        means = {n: tables.measured(n, measure).groupby("point").mean() for n in focal(tables)}
        for row, (point, species) in zip(cells, shown, strict=True):
            if measure != "mean" and species in tables.absences[point].removed:
                row += [say("removed"), ""]
            elif (species, measure) not in wanted or point not in means[species]:
                row += ["", ""]
            else:
                row += [say("value", measure=measure, value=means[species][point]), ""]
            if (place := (point, species, measure)) in signs:
                text = say("difference", measure=measure, row=plain.loc[place], clear=signs[place])
                row[-1] = Cell(text, _CLEAR if signs[place] else "")
    table = pd.DataFrame(cells, columns=headings)
    table.attrs["note"] = say("overview", control=tables.study.control, rest=len(rows[MOST_ROWS:]))
    return table
