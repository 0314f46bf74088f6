"""Keep a typed list of numbers from being split at a decimal comma, or at one of thousands."""

import re
import warnings

from mimicry_abm.meanfield.errors import InputError

#: Brackets that hold only numbers and commas, on any number of lines.
LIST = re.compile(r"\[([\d\s,.eE+_-]*)\]")

_COMMA_AND_SPACE = re.compile(r"\s*,\s+|\s+,")
# One number with a comma in it: 1,5 or 1,5e-3, and 1,200.5 or 1.200,5.
_ONE_NUMBER = re.compile(
    r"[-+]?(\d+,\d+([eE][-+]?\d+)?|[1-9]\d{0,2},\d{3}\.\d+|[1-9]\d{0,2}\.\d{3},\d+)"
)
_ADVICE = "Use decimal points, no separator of thousands, and a space after each comma of a list."


def check_commas(where: str, text: str, decimal_commas_elsewhere: bool = False) -> None:
    """Refuse a list in which a comma may be part of a number. `text` has no brackets.

    [1, 2,5] is refused, as its commas are of two sorts. [1,2,5] and [1,5] are plain lists.
    """
    text = text.strip().removesuffix(",").strip()
    items = _COMMA_AND_SPACE.split(text)
    doubtful = [item for item in items if _ONE_NUMBER.fullmatch(item)]
    # A list with no spaces may run over several lines, and one of those may hold two numbers.
    plainly_several = any("," in item and item not in doubtful for item in items)
    wrapped = plainly_several and all("\n" in gap for gap in _COMMA_AND_SPACE.findall(text))
    if len(items) == 1 or wrapped:
        doubtful = []
    doubtful += re.findall(r"(?<![\d.])\d+,0\d+", text)  # no number of a list begins like 05
    if decimal_commas_elsewhere:
        doubtful += re.findall(r"(?<![\d.])\d+,\d+(?![\d.])", text)
    if doubtful:
        raise InputError(
            f"{where}: These commas may be decimal, so {doubtful[0]} may be one number or two. "
            f"{_ADVICE}"
        )


def warn_if_out_of_order(where: str, text: str) -> None:
    """[1,5,0,5] is a valid list, but looks more like 1.5 and 0.5 than [1,2,5] does."""
    text = text.strip().removesuffix(",")
    if not re.fullmatch(r"\d+(,\d+)+", text) or not re.search(r",(\d*5|\d{3})\b", text):
        return
    numbers = [float(item) for item in text.split(",")]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        warnings.warn(
            f"{where}: {text:.60} is read as {len(numbers)} whole numbers. {_ADVICE}", stacklevel=2
        )


def read_numbers(option: str, typed: str) -> list[float]:
    """The numbers that a command's option lists, with or without brackets."""
    where, text = f"--{option} {typed}", typed.strip("[] ")
    check_commas(where, text)
    warn_if_out_of_order(where, text)
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{where}: give numbers with commas between them.") from None
