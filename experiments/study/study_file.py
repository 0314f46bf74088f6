"""Read a study file: TOML, and the slips of typing that leave its meaning plain."""

import os
import re
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mimicry_abm.experiments.study import catalog, number_lists
from mimicry_abm.experiments.study.keys import folded, split
from mimicry_abm.experiments.study.layers import LISTS
from mimicry_abm.experiments.study.schema import STRUCTURE
from mimicry_abm.experiments.study.text import read_lines
from mimicry_abm.meanfield.errors import InputError

_MAX_REPAIRS = 500
_TYPOGRAPHY = str.maketrans("“”„‘’−–", '"""' + "''--")
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*'|#.*)""")
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.])")
_DECIMAL_COMMA = re.compile(r"\d+,\d+")


def _repaired_code(code: str) -> str:
    """Mend a stretch of a line that lies outside strings and comments."""
    if _GROUPED.search(code):
        return code
    if re.search(r"\d\s*;\s*[-.\d\]]", code) or "[" not in code:
        code = re.sub(r"(?<=\d),(?=\d)", ".", code)
    code = re.sub(r";\s*$", "", code).replace(";", ",")
    code = re.sub(r"(?<![\w.])\.(?=\d)", "0.", code)
    return re.sub(r"\b(true|false)\b", lambda word: word[0].lower(), code, flags=re.IGNORECASE)


def _repaired(line: str) -> str:
    line = line.translate(_TYPOGRAPHY)
    if header := re.fullmatch(r"\s*\[([^\[\]=,]+)\]\s*(#.*)?", line):
        return "[" + ".".join(f'"{part.strip()}"' for part in split(header[1])) + "]"
    if word := re.fullmatch(r"([^=#]+=\s*)([^\W\d][\w./-]*)\s*(#.*)?", line):
        return word[1] + (
            word[2].lower() if folded(word[2]) in ("true", "false") else f'"{word[2]}"'
        )
    pieces = _STRING_OR_COMMENT.split(line)
    pieces[::2] = map(_repaired_code, pieces[::2])
    return "".join(pieces)


def _is_title(lines: list[str], index: int) -> bool:
    """Whether this is a first line of prose, rather than a key that has lost its equals sign."""
    line = lines[index]
    if any(earlier.strip() for earlier in lines[:index]) or re.search(r"[=\[\]]", line):
        return False
    words = re.findall(r"\w+", line.casefold())
    tables = (catalog.preset(system) for system in catalog.systems())
    known = {key for table in tables for key, value in table.items() if not isinstance(value, dict)}
    return bool(words) and words[0] not in (*known, "k")


def _refusal(path: Path, number: int, line: str, reason: str) -> InputError:
    if grouped := _GROUPED.search(line.partition("#")[0]):
        whole, decimal = grouped[0].replace(",", ""), grouped[0].replace(",", ".")
        reason = f"{grouped[0]} is ambiguous. Write {whole} or {decimal}."
    return InputError(f"{path}, line {number}: {reason}\n    {line.strip():.200}")


def _lists(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The text inside each list of numbers, with the number of the line on which it opens."""
    bare = (_STRING_OR_COMMENT.sub(lambda m: "" if m[0][0] == "#" else '""', x) for x in lines)
    code, number, counted = "\n".join(bare), 1, 0
    for found in number_lists.LIST.finditer(code):
        number, counted = number + code.count("\n", counted, found.start()), found.start()
        yield number, found[1]


def _parse(path: Path, original: list[str]) -> dict[str, Any]:
    for number, text in _lists(original):
        number_lists.check_commas(f"{path}, line {number}", text)
    lines, decimal_commas = list(original), False
    for _ in range(_MAX_REPAIRS):
        try:
            study = tomllib.loads("\n".join(lines))
        except RecursionError:
            break
        except ValueError as error:
            reason, _, place = str(error).rpartition(" (at ")
        else:
            for number, text in _lists(lines):  # as they are once mended
                number_lists.check_commas(f"{path}, line {number}", text, decimal_commas)
                number_lists.warn_if_out_of_order(f"{path}, line {number}", text)
            return study
        found = re.match(r"line (\d+)", place)
        index = int(found[1]) - 1 if found else len(lines) - 1
        if _is_title(lines, index):
            warnings.warn(f"{path}, line {index + 1} is read as a title and ignored.", stacklevel=2)
            mended = ""
        elif (mended := _repaired(lines[index])) == lines[index]:
            advice = 'Write each line as key = value, with text in "quotes" and each key once.'
            raise _refusal(path, index + 1, original[index], f"{reason or 'Invalid'}. {advice}")
        elif (pair := _DECIMAL_COMMA.search(lines[index])) and pair[0] not in mended:
            decimal_commas = True
            warnings.warn(
                f"{path}, line {index + 1}: {pair[0]} is read as {pair[0].replace(',', '.')}. A "
                "list needs [brackets].",
                stacklevel=2,
            )
        lines[index] = mended
    raise InputError(f"{path} is not a study file. `mimicry init` prints one to start from.")


def read_study(path: Path) -> dict[str, Any]:
    """The tables of a study file. The path of its `points` is taken from the file's folder."""
    lines = read_lines(path)
    for index, line in enumerate(lines):
        if windows := re.fullmatch(r'(?i)(\s*points\s*=\s*)"([^"\']*\\[^"\']*)"(.*)', line):
            forward = windows[2].replace("\\", "/")  # TOML would read \t in a path as a tab
            lines[index] = f"{windows[1]}'{forward}'{windows[3]}"
    study = _parse(path, lines)
    if not study:
        raise InputError(
            f"{path} sets no keys. `mimicry init` prints a study file to start from. To run the "
            f"defaults, give the preset {catalog.DEFAULT_SYSTEM} in place of a file."
        )
    for key, value in study.items():
        if folded(key) == "points" and isinstance(value, str):
            study[key] = path.parent / os.path.expanduser(value.strip())
    return study


def read_change(text: str) -> dict[str, Any]:
    """The layer that one ``--set`` gives. A list or a range sweeps a key that takes one value."""
    key, value = read_assignment(text)
    parts = [folded(part) for part in split(key)]
    several = isinstance(value, list) or (isinstance(value, dict) and "from" in map(folded, value))
    takes_list = parts[0] == "variation" and parts[-1] in LISTS
    sweeps = several and not takes_list and parts[0] not in STRUCTURE
    return {f"sweep.{key}" if sweeps else key: value}


def read_assignment(text: str) -> tuple[str, Any]:
    """A ``KEY=VALUE`` of the command line. The value is TOML, or else plain text."""
    key, equals, value = text.partition("=")
    while key.count('"') % 2 and "=" in value:  # a quoted name that holds an equals sign
        rest, _, value = value.partition("=")
        key += "=" + rest
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as --set size=30.")
    value = value.strip()
    if re.fullmatch(r"[-\d.e\s]+(,[-\d.e\s]+)+", value):
        raise InputError(
            f"--set {text}: put a list in brackets, as in {key}=[{value}], and write a single "
            "number with a decimal point and no commas."
        )
    quoted = re.sub(r"(?<=[\[,])\s*([A-Za-z][\w.-]*)\s*(?=[,\]])", r'"\1"', value)
    for line in (f"value = {value}", _repaired(f"value = {quoted}")):
        for _, numbers in _lists([line]):
            number_lists.check_commas(f"--set {text}", numbers)
        try:
            read = tomllib.loads(line)["value"]
        except (ValueError, RecursionError):
            continue
        for _, numbers in _lists([line]):
            number_lists.warn_if_out_of_order(f"--set {text}", numbers)
        return key.strip(), read
    return key.strip(), value
