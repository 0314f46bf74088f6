"""Put facts into words, through the macros of a ``.jinja`` file.

A macro's arguments are its facts. Line breaks and indents in it become single spaces, and a space
before punctuation is dropped. Every template can use the filters of `_templates`, and the macros
of ``presentation/phrases.jinja`` as ``phrases.NAME``.
"""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from mimicry_abm.analysis.presentation import subject
from mimicry_abm.analysis.presentation.series import described, listed, shown

#: A report spells out no more findings of a kind than this; its tables hold the rest.
MOST_SENTENCES = 24


class Worded(str):
    """A text that keeps the name of its macro as `kind`, and the `facts` that it states."""

    kind: str
    facts: dict[str, Any]


class Wording:
    """The macros of a template, which is named from the folder ``analysis``."""

    def __init__(self, template: str) -> None:
        self._template = template

    def __call__(self, kind: str, /, **facts: Any) -> Worded:
        macro = getattr(_templates().get_template(self._template).module, kind)
        text = re.sub(r"[ \n]+", " ", macro(**facts)).strip()
        worded = Worded(re.sub(r" (?=[,.;:)](?: |$))", "", text))
        worded.kind, worded.facts = kind, facts
        return worded


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent.parent)
    templates = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined)
    templates.filters |= {
        "percent": percent,
        "number": number,
        "counted": counted,
        "shown": shown,
        "span": span,
        "listed": listed,
        "described": described,
        "label": subject.label,
        "unit": subject.unit,
        "with_unit": subject.with_unit,
    }
    templates.globals["phrases"] = templates.get_template("presentation/phrases.jinja").module
    return templates


def number(value: float, key: str = "") -> str:
    """Three significant digits, and then any unit of the key, or of "time" or "density"."""
    text = f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    return subject.with_unit(text, key)


def span(values: Sequence[float], key: str = "", style: str = ",.6g") -> str:
    """The one value, or "1 to 5", and then any unit of the key."""
    low, high = f"{min(values):{style}}", f"{max(values):{style}}"
    return subject.with_unit(low if low == high else f"{low} to {high}", key)


def counted(count: int, one: str, many: str = "") -> str:
    """Words such as "1 run" and "2,000 runs"."""
    return f"{count:,.0f} {one if count == 1 else many or one + 's'}"


def percent(share: float, digits: int = 3) -> str:
    """Never 0% for more than none, nor 100% for less than all."""
    digits = 3 if share > 0.99 else digits
    return f"{100 * share:.{digits}g}%" if share < 0.999 or share == 1 else "over 99.9%"


def abridged(sentences: list[str]) -> list[str]:
    left_out = len(sentences) - MOST_SENTENCES
    if left_out <= 1:
        return sentences
    return [*sentences[:MOST_SENTENCES], f"The tables hold {left_out:,} more such results."]
