"""Find the header and the cells of a table in a text file, however it was saved."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mimicry_abm.experiments.study.text import read_lines
from mimicry_abm.meanfield.errors import InputError

#: Whether a cell is a heading that the reader of the table knows. None is for a cell that may be
#: one, but that does not show a line to be the header, as "name" or "notes" does not.
IsHeading = Callable[[str], bool | None]
Line = tuple[str, list[Any]]  # where it is from, and its cells

_DELIMITERS = (",", ";", "\t", "|", " ")
_LINES_ABOVE_HEADER = 30
# A comment needs a space after its #, so that a row which starts with #N/A is not skipped.
_COMMENT = re.compile(r'\s*"?(#+(\s|$)|sep=)', re.IGNORECASE)


class TextTable(NamedTuple):
    """A header, and the rows under it that hold anything. Rows may differ in length."""

    where: str  # the file and the line of the header
    header: list[str]  # empty text stands above R's row numbers
    rows: list[Line]
    delimiter: str


def read_table(path: Path, is_heading: IsHeading) -> TextTable:
    """The table in a file. If no line holds a heading, the likeliest line is its header."""
    return split_table(str(path), read_lines(path), is_heading)


def split_table(name: str, text: Sequence[str], is_heading: IsHeading) -> TextTable:
    """As `read_table`, for the lines of the file that messages call `name`."""
    lines = [(number, line) for number, line in enumerate(text, 1) if _holds_cells(line)]
    if not lines:
        raise InputError(f"{name} is empty. Give it a header, and rows of values.")
    first, delimiter = _header(name, lines, is_heading)
    (where, header), *rows = _rows(name, text, first, delimiter)
    # With commas, 1,5 may be row 1 or the decimal 1.5. It is a row number only if R quoted it.
    plain = delimiter == "," and not any(line.startswith('"1",') for line in text)
    if not plain and _has_row_numbers(header, rows):
        header = ["", *header]
    return TextTable(where, header, rows, delimiter)


def _holds_cells(line: str) -> bool:
    return bool(line.strip(',;|\t "')) and not _COMMENT.match(line)


def _header(name: str, lines: list[tuple[int, str]], is_heading: IsHeading) -> tuple[int, str]:
    """The number of the first line that holds a heading, and the mark that finds most of them."""
    for index, (number, line) in enumerate(lines[:_LINES_ABOVE_HEADER]):
        scores = {mark: _score(line, mark, is_heading) for mark in _DELIMITERS}
        delimiter, below = max(scores, key=scores.__getitem__), lines[index + 1 :]
        if not scores[delimiter] or (below and _is_title(line, delimiter, below[0][1], is_heading)):
            continue
        if len(_cells(line, delimiter)) == 1:
            delimiter = _lone_column_delimiter(name, below)
        return number, delimiter
    # With no heading anywhere, the likeliest header lies just above the first numbers.
    numeric = [i for i, (_, line) in enumerate(lines) if re.match(r'[\s"]*[-+.]?\d', line)]
    number, line = lines[max(numeric[0] - 1, 0) if numeric else 0]
    return number, max(_DELIMITERS[:4], key=line.count)


def _rows(name: str, text: Sequence[str], first: int, delimiter: str) -> Iterator[Line]:
    """The rows from line number `first` on. A cell in quotes may go on over several lines."""
    opens_a_cell = rf'(^|{re.escape(delimiter)})\s*"([^"]|"")*$'
    numbered = enumerate(text[first - 1 :], first)
    for number, line in numbered:
        if not _holds_cells(line):
            continue
        where, parts = f"{name}, line {number}", [line]
        if line.count('"') % 2 and re.search(opens_a_cell, line):
            parts += _rest_of_row(where, numbered, delimiter)
        if any(cells := _cells("\n".join(parts), delimiter, where)) or number == first:
            yield where, cells


def _rest_of_row(where: str, numbered: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    """The lines up to the one that closes an open quote at the end of a cell."""
    lines = []
    for _, line in numbered:
        lines.append(line)
        if '"' not in line.replace('""', ""):
            continue
        # A quote that opens a cell of a later row must not be taken to close this one.
        if not re.match(rf'([^"]|"")*" *({re.escape(delimiter)}|$)', line):
            break
        if line.count('"') % 2:
            return lines
    raise InputError(f"{where}: a quote is not closed. Close it at the end of its cell.")


def _cells(line: str, delimiter: str, where: str = "") -> list[str]:
    """A line that cannot be split is refused if it has a `where`, and otherwise has no cells."""
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        if not where:
            return []
        raise InputError(f"{where}: {error}. Check that this is the right file.") from None
    return [re.sub(r"^'(.*)'$", r"\1", cell.strip()) for cell in cells]


def _headings(line: str, delimiter: str, is_heading: IsHeading) -> list[bool]:
    found = (is_heading(cell) for cell in _cells(line, delimiter) if cell)
    return [known for known in found if known is not None]


def _score(line: str, delimiter: str, is_heading: IsHeading) -> int:
    found = _headings(line, delimiter, is_heading)
    return 0 if delimiter == " " and not all(found) else sum(found)


def _is_title(line: str, delimiter: str, next_line: str, is_heading: IsHeading) -> bool:
    """Whether a line such as "Design, size, and pace" mentions headings but has a header below."""
    if all(_headings(line, delimiter, is_heading)):
        return False
    return any(_score(next_line, mark, is_heading) for mark in _DELIMITERS)


def _counts_up(cells: list[Any]) -> bool:
    return cells in ([str(n + first) for n in range(len(cells))] for first in (0, 1))


def _lone_column_delimiter(name: str, below: list[tuple[int, str]]) -> str:
    """Under a single header, a comma is a decimal mark unless it follows a row number."""
    for mark in _DELIMITERS:
        rows = [_cells(line, mark) for _, line in below]
        if rows and all(len(row) == 2 for row in rows) and _counts_up([row[0] for row in rows]):
            if not all(re.fullmatch(r"\s*\d+,\d+\s*", line) for _, line in below):
                return mark
            if len(rows) > 1:
                number, line = below[0]
                raise InputError(
                    f"{name}, line {number}: {line.strip()} may be a decimal, or a row number and "
                    "a value. Use decimal points, and no row numbers."
                )
    return "\t"


def _has_row_numbers(header: list[str], rows: list[Line]) -> bool:
    """R's write.table puts no header above its row numbers."""
    longer = all(len(row) == len(header) + 1 and row[-1] for _, row in rows)
    numbered = [row[0] for _, row in rows] == [str(n + 1) for n in range(len(rows))]
    return bool(rows) and longer and numbered
