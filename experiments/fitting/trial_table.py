"""The table of trials, with a row for each prey shown, from a CSV file or a DataFrame."""

import hashlib
import math
import os
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.abm.compiled.trials import Design, Truths, Whole
from mimicry_abm.experiments.files import user_path
from mimicry_abm.experiments.study.csv_file import TextTable, read_table
from mimicry_abm.experiments.study.keys import folded, spelt, tidy
from mimicry_abm.experiments.study.numbers import NumberReader
from mimicry_abm.meanfield.errors import InputError

_NEEDED, _OPTIONAL = ("predator", "trial", "prey", "attacked"), ("time", "value")
_NUMERIC = ("trial", *_OPTIONAL)
# Spreadsheets write TRUE and FALSE in their own language.
_YES = ("yes", "y", "true", "t", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("no", "n", "false", "f", "falsch", "faux", "falso", "onwaar")
_BLANK = ("", "na", "nan", "n/a", "#n/a", "null", "none")


class Trials(NamedTuple):
    """The checked table, in order of predator, trial and prey."""

    design: Design
    attacked: Truths
    prey_names: list[str]
    timed: bool  # whether the table gave times

    @property
    def predators(self) -> int:
        return len(self.design.first_trial) - 1

    @property
    def shown_together(self) -> Whole:
        """How many prey each trial has."""
        return np.diff(self.design.first_row)

    @property
    def trial_numbers(self) -> Whole:
        """For each row, its trial's place among those of its predator, from 1."""
        first = self.design.first_trial
        places = np.arange(first[-1]) - np.repeat(first[:-1], np.diff(first))
        return np.repeat(places + 1, self.shown_together)

    def digest(self) -> str:
        parts = (array.tobytes() for array in (*self.design, self.attacked))
        return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def _as_table(given: Any) -> TextTable:
    if isinstance(given, str | os.PathLike):
        return read_table(
            user_path(given), lambda cell: folded(cell) in _NEEDED + _OPTIONAL or None
        )
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"trials must be a CSV file or a DataFrame, not {given!r:.60}.")
    if any(name is not None and name not in given.columns for name in given.index.names):
        given = given.reset_index()
    cells = given.astype(object).where(given.notna(), "").to_numpy().tolist()
    rows = [(f"trials, row {number}", row) for number, row in enumerate(cells, 1)]
    filled = [(where, row) for where, row in rows if any(str(cell) for cell in row)]
    return TextTable("trials", [str(name) for name in given.columns], filled, "")


def _find_columns(table: TextTable) -> dict[str, int]:
    headings = [folded(cell) for cell in table.header]
    if missing := [name for name in _NEEDED if name not in headings]:
        raise InputError(
            f"{table.where}: there is no column {' or '.join(missing)}. A table of trials has a "
            "row for each prey shown, with the columns predator, trial, prey and attacked, and "
            "perhaps time and value."
        )
    for name in _NEEDED + _OPTIONAL:
        if headings.count(name) > 1:
            raise InputError(f"{table.where}: {name} heads two columns. Remove one.")
    if not table.rows:
        raise InputError(f"{table.where}: there are no trials under this header. Add them.")
    return {name: headings.index(name) for name in _NEEDED + _OPTIONAL if name in headings}


def _refuse_spilt_rows(table: TextTable, columns: dict[str, int]) -> None:
    """A decimal comma in a file with commas moves the rest of its row along by one cell."""
    width = max(index for index, cell in enumerate(table.header) if cell) + 1
    shortest = min(len(row) for _, row in table.rows)
    decimals = [columns[name] for name in _OPTIONAL if name in columns and table.delimiter == ","]
    for where, row in table.rows:
        longer = len(row) > max(shortest, len(table.header))
        if any(map(str, row[width:])) or (longer and any(row[i + 1].isdigit() for i in decimals)):
            raise InputError(
                f"{where}: this row has more cells than the header. If commas are decimal marks "
                "here, separate the columns with semicolons."
            )


def _name(cell: Any) -> str:
    """A number in a DataFrame names the same predator or prey as it would in a file."""
    return tidy(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


class _Cells:
    """Reads one cell of each column, and raises InputError if it cannot."""

    def __init__(self, numbers: NumberReader, prey_names: list[str]) -> None:
        self._numbers, self._prey_names = numbers, prey_names

    def _number(self, cell: Any, column: str) -> float:
        number = self._numbers.read(cell.strip()) if isinstance(cell, str) else cell
        if not (isinstance(number, Real) and math.isfinite(number)):
            raise InputError(f"{column} is {cell!r:.40}, and must be a number.")
        return float(number)

    def predator(self, cell: Any) -> str:
        return _name(cell)

    def trial(self, cell: Any) -> float:
        return self._number(cell, "trial")

    def time(self, cell: Any) -> float:
        return self._number(cell, "time")

    def value(self, cell: Any) -> float:
        return math.nan if tidy(cell).casefold() in _BLANK else self._number(cell, "value")

    def prey(self, cell: Any) -> int:
        if (name := spelt(_name(cell), self._prey_names)) is None:
            raise InputError(
                f"{_name(cell)!r:.60} is not a prey of the study, which has "
                f"{', '.join(self._prey_names)}. Correct it, or add it to the study under [prey]."
            )
        return self._prey_names.index(name)

    def attacked(self, cell: Any) -> bool:
        word = tidy(cell).casefold()
        if word in _YES + _NO:
            return word in _YES
        if (number := self._numbers.read(word)) not in (0, 1):
            raise InputError(f"attacked is {cell!r:.40}. Write 1 or 0, or yes or no.")
        return number == 1


def _cell(row: Sequence[Any], index: int) -> Any:
    return row[index] if index < len(row) else ""


def _column(table: TextTable, name: str, index: int, read: Callable[[Any], Any]) -> list[Any]:
    known: dict[str, Any] = {}  # most cells repeat
    values = []
    for where, row in table.rows:
        cell = _cell(row, index)
        if (text := str(cell)) not in known:
            try:
                if name != "value" and not text.strip():
                    raise InputError(f"{name} is empty. Fill it in, or remove the row.")
                known[text] = read(cell)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
        values.append(known[text])
    return values


def _check_trials(rows: pd.DataFrame) -> None:
    """`rows` are in order, and `number` counts the trials of all predators."""

    def refuse(wrong: Any, problem: str) -> None:
        if wrong.any():
            row = rows[wrong].iloc[0]
            which = f"trial {row['trial']:.15g} of predator {row['predator']}"
            raise InputError(f"{row['where']}: {which} {problem}")

    refuse(
        rows.duplicated(["number", "prey"]),
        "has this prey twice. Remove the repeated row. If a predator's trials start again from 1, "
        "as on another day, number them straight through.",
    )
    trials = rows.groupby("number")
    attacks, shown = trials["attacked"].transform("sum"), trials["attacked"].transform("size")
    refuse(
        attacks > 1,
        "has more than one attack. Prey that share a trial were shown together, and exactly one "
        "is attacked. If they were shown in turn, give each its own trial.",
    )
    refuse(
        (attacks == 0) & (shown > 1),
        "is a choice with no attack. Of prey shown together exactly one is attacked, so remove "
        "this trial. If they were shown in turn, give each its own trial.",
    )
    refuse(
        rows["time"] != trials["time"].transform("first"),
        "has two times. Prey that share a trial were shown together, so give them one.",
    )
    refuse(
        rows.groupby("predator")["time"].diff() < 0,
        "has an earlier time than the trial before it. Count time from the experiment's start.",
    )
    # Names such as "Rb" and "RB" may be two birds' rings, but then each has its own first trials.
    alike = rows.assign(name=rows["predator"].map({n: folded(n) for n in set(rows["predator"])}))
    names = alike.groupby("name")["predator"].transform("nunique")
    at_once = alike.groupby(["name", "trial"])["predator"].transform("nunique")
    refuse(
        at_once.groupby(alike["name"]).transform("max") < names,
        "may continue the trials of a predator whose name differs only in capitals or spaces. "
        "Spell each predator's name one way.",
    )
    if rows["predator"].nunique() < 2:
        raise InputError(
            f"The trials are of a single predator ({rows['predator'].iloc[0]}). Intervals come "
            "from resampling predators, so they need at least 2, and 10 or more to be trusted."
        )


def read_trials(given: Any, prey_names: list[str]) -> Trials:
    """Any other columns are ignored, and so is the order of the rows."""
    table = _as_table(given)
    columns = _find_columns(table)
    _refuse_spilt_rows(table, columns)
    numeric = [columns[name] for name in _NUMERIC if name in columns]
    written = (_cell(row, index) for _, row in table.rows for index in numeric)
    texts = (cell for cell in written if isinstance(cell, str))
    cells = _Cells(NumberReader(texts, point_is_usual=table.delimiter != ";"), prey_names)
    read = {name: _column(table, name, i, getattr(cells, name)) for name, i in columns.items()}
    rows = pd.DataFrame({"where": [where for where, _ in table.rows], "value": math.nan} | read)
    rows = rows.sort_values(["predator", "trial", "prey"], kind="stable", ignore_index=True)
    rows["number"] = (~rows.duplicated(["predator", "trial"])).cumsum()
    if "time" not in rows:
        rows["time"] = rows["number"].astype(float)
    _check_trials(rows)
    trials = rows.drop_duplicates("number")
    design = Design(
        first_trial=np.append(np.flatnonzero(~trials.duplicated("predator")), len(trials)),
        first_row=np.append(trials.index, len(rows)),
        elapsed=np.array(trials.groupby("predator")["time"].diff().fillna(0), float),
        prey=np.array(rows["prey"], np.int64),
        value=np.array(rows["value"], float),
    )
    return Trials(design, np.array(rows["attacked"], bool), prey_names, "time" in columns)
