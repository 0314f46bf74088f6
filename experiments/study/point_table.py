"""A table with one parameter point in each row, from a CSV file, a DataFrame or a list of dicts."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from mimicry_abm.experiments.files import user_path
from mimicry_abm.experiments.study import keys, limits
from mimicry_abm.experiments.study.csv_file import Line, TextTable, split_table
from mimicry_abm.experiments.study.numbers import NumberReader
from mimicry_abm.experiments.study.text import read_lines
from mimicry_abm.meanfield.errors import InputError

Resolve = Callable[[str], keys.Path]

# What R, readr and pandas call a column of row numbers once they have read it back.
_ROW_NUMBERS = re.compile(r"|x|x1|\.\.\.1|unnamed: 0", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.]+")
_REMARKS = re.compile(r"notes?|remarks?|comments?", re.IGNORECASE)
# The headers of a column that names the rows. Of several such columns, the earliest here is used.
_NAMES = ("site_name", "site", "name", "location", "label", "site_id", "id")
# This column chooses each row's scenario. In a study with none, it names the rows.
_SCENARIO = "scenario"


class Row(NamedTuple):
    """One point of a table: where it was written, its values, and its site's name if it has one."""

    origin: str
    values: dict[keys.Path, Any]
    name: str | None = None
    scenario: str | None = None  # if the table chooses one for each row


@dataclass(frozen=True)
class PointTable:
    """Lines of text whose header has yet to be found, or cells under a known header."""

    name: str
    text: list[str] | None = None
    cells: list[Line] | None = None

    def rows(self, resolve: Resolve) -> list[Row]:
        """The table's points. `resolve` gives the path that a header names."""
        where, header, body, delimiter = self._table(resolve)
        paths = _columns(where, header, resolve)
        if not body:
            raise InputError(f"{self.name} has no rows under its header. Add a row for each point.")
        if len(body) > limits.POINTS:
            raise InputError(f"{self.name} has over {limits.POINTS:,} rows. Split the study.")
        if self.text and delimiter == ",":
            _refuse_split_decimals(header, body, paths, self.text)
        written = (c for _, row in body for i, c in enumerate(row) if i in paths and type(c) is str)
        numbers = NumberReader(written, point_is_usual=delimiter != ";")
        names, scenarios = _names(header, body), _scenarios(header, body)
        return [
            Row(at, _values(at, row, header, paths, numbers), name, scenario)
            for (at, row), name, scenario in zip(body, names, scenarios, strict=True)
        ]

    def _table(self, resolve: Resolve) -> TextTable:
        if not self.cells:
            return split_table(self.name, self.text or [], partial(_is_key, resolve))
        (where, header), *body = self.cells
        return TextTable(where, header, [line for line in body if any(map(_filled, line[1]))], ",")


def _filled(cell: Any) -> bool:
    return cell is not None and cell == cell and cell != ""


def _is_key(resolve: Resolve, cell: str) -> bool | None:
    if _is_text_column(cell):
        return None
    try:
        resolve(cell)
    except keys.UnknownKey:
        return False
    return True


def _refuse_split_decimals(
    header: list[str], body: list[Line], paths: dict[int, keys.Path], text: list[str]
) -> None:
    """A decimal comma moves a row's last value along, where a column of text can hide it."""
    after = max(paths) + 1
    if not any(header[after : after + 1]):
        return  # a value with no heading above it is refused anyway
    spilt = [(at, row) for at, row in body if after < len(row) and _NUMBER.fullmatch(row[after])]
    if not _REMARKS.fullmatch(header[after]):  # a site's name, which may well be a number
        if len(spilt) == len(body):
            return
        spilt = [(at, row) for at, row in spilt if any(row[after + 1 :])]
    for at, row in spilt:
        if any("." in row[index] and _NUMBER.fullmatch(row[index]) for index in paths):
            continue  # this row has decimal points
        line = text[int(at.rpartition(" ")[2]) - 1]
        for pair in (",".join(row[index : index + 2]) for index in paths):
            unquoted = re.search(rf"(^|,) *{re.escape(pair)} *(,|$)", line)
            if re.fullmatch(r"[-+]?\d+,\d+", pair) and unquoted and f'"{row[after]}"' not in line:
                raise InputError(
                    f"{at}: {pair} may be one number with a decimal comma, since {header[after]} "
                    f"holds {row[after]}. Write numbers with decimal points. If {row[after]} does "
                    f"belong under {header[after]}, put it in quotes."
                )


def _heading(cell: str) -> str:
    return keys.folded(cell).replace(".", "_")  # R turns "site name" into site.name


def _is_text_column(cell: str) -> bool:
    return _heading(cell) in (*_NAMES, _SCENARIO) or bool(_REMARKS.fullmatch(cell))


def _names(header: list[Any], body: list[Line]) -> list[str | None]:
    """Each row's name, from a column of names or else from R's or pandas' row labels."""
    headings = list(map(_heading, header))
    columns = [headings.index(name) for name in _NAMES if name in headings]
    for index in [*columns, *([0] if _ROW_NUMBERS.fullmatch(header[0]) else [])]:
        cells = [row[index] if index < len(row) else None for _, row in body]
        names = [
            re.sub(r"\s*\n\s*", " ", keys.tidy(cell)) if _filled(cell) else "" for cell in cells
        ]
        if any(name and (index in columns or not name.isdigit()) for name in names):
            return [name or f"row {number}" for number, name in enumerate(names, 1)]
    return [None] * len(body)


def _scenarios(header: list[Any], body: list[Line]) -> list[str | None]:
    headings = list(map(_heading, header))
    if _SCENARIO not in headings:
        return [None] * len(body)
    index, found = headings.index(_SCENARIO), list[str | None]()
    for at, row in body:
        if index >= len(row) or not _filled(row[index]):
            raise InputError(f"{at}: {header[index]} is empty. Give it a name, or remove the row.")
        found.append(keys.tidy(row[index]))
    return found


def _columns(where: str, header: list[Any], resolve: Resolve) -> dict[int, keys.Path]:
    paths: dict[int, keys.Path] = {}
    for index, cell in enumerate(header):
        numbering = index < 2 and not paths and _ROW_NUMBERS.fullmatch(cell)
        if not cell or numbering or _is_text_column(cell):
            continue
        try:
            path = resolve(cell)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if path in paths.values():
            raise InputError(f"{where}: {keys.dotted(path)} heads two columns. Remove one.")
        paths[index] = path
    if not paths:
        raise InputError(f"{where}: there is no header. Name a key above each column.")
    return paths


def _values(
    at: str, row: list[Any], header: list[Any], paths: dict[int, keys.Path], numbers: NumberReader
) -> dict[keys.Path, Any]:
    for index, cell in enumerate(row):
        if index > min(paths) and not any(header[index : index + 1]) and _filled(cell):
            raise InputError(
                f"{at}: {cell!r} has no key above it. If commas are decimal marks here, separate "
                "the columns with semicolons."
            )
    values = {}
    for index, path in paths.items():
        cell = row[index] if index < len(row) else None
        if not _filled(cell):
            raise InputError(f"{at}: {header[index]} is empty. Give it a value, or remove the row.")
        try:
            values[path] = numbers.read(cell.strip()) if isinstance(cell, str) else cell
        except InputError as error:
            raise InputError(f"{at}: {error}") from None
    return values


def load_points(given: Any) -> PointTable | None:
    """The table that a study's ``points`` key gives, if any."""
    if given is None or isinstance(given, PointTable):
        return given
    if isinstance(given, str | os.PathLike):
        return PointTable(str(given), text=read_lines(user_path(given)))
    if hasattr(given, "itertuples"):
        if len(given) > limits.POINTS:
            raise InputError(f"points has over {limits.POINTS:,} rows. Split the study.")
        if any(name is not None for name in given.index.names):
            given = given.reset_index()
        elif all(isinstance(label, str) for label in given.index):
            given = given.rename_axis("").reset_index()
        header = list(given.columns)
        rows = given.astype(object).where(given.notna(), None).to_numpy().tolist()
    elif isinstance(given, list) and all(isinstance(row, Mapping) for row in given):
        flat = [{keys.dotted(path): v for path, v in keys.leaves(row)} for row in given]
        header = list(dict.fromkeys(key for row in flat for key in row))
        rows = [[row.get(key) for key in header] for row in flat]
    else:
        raise InputError('points must be the path of a CSV file, such as "design.csv", or a table.')
    body = [(f"points, row {number}", row) for number, row in enumerate(rows, 1)]
    return PointTable("points", cells=[("points", [str(key).strip() for key in header]), *body])
