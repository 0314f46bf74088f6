"""A report as one self-contained page, with each figure also as PNG and PDF."""

import base64
import copy
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from mimicry_abm import __version__
from mimicry_abm.analysis.presentation import lettering, subject
from mimicry_abm.analysis.presentation.style import theme
from mimicry_abm.meanfield.errors import InputError

MOST_TABLE_ROWS, HEADLINE_FINDINGS, _DPI = 300, 4, 130


class CaptionedFigure:
    """The stem of a figure's file names, a function that draws it, and its caption.

    A finished figure may stand in for the function, but then keeps its style and is only scaled.
    """

    def __init__(self, name: str, draw: Callable[[], Figure] | Figure, caption: str) -> None:
        self.name, self.caption, self._draw = name, caption, draw
        self.note = ""  # written on the figure itself
        self._study = subject.current().study

    def drawn(self, width: float | None = None) -> Figure:
        """The figure in the current style, `width` mm wide, with its panels lettered."""
        with subject.presenting(self._study), theme(width):
            figure = self._draw() if callable(self._draw) else self._draw
            lettering.finish(figure, self.note)
        if width and not callable(self._draw):
            figure, scale = copy.deepcopy(figure), width / 25.4 / figure.get_figwidth()
            figure.set_size_inches(scale * figure.get_size_inches())
            for text in figure.findobj(Text):
                text.set_fontsize(scale * float(text.get_fontsize()))
        return figure

    @property
    def figure(self) -> Figure:
        return self.drawn()


class Cell(NamedTuple):
    """A table's cell with a background colour."""

    text: str
    colour: str = ""


@dataclass
class Section:
    """A heading with findings in plain sentences, figures and tables. All text is escaped."""

    title: str
    findings: list[str] = field(default_factory=list)
    figures: list[CaptionedFigure] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by caption
    listing: str = ""  # shown as typed
    text: str = ""  # paragraphs; the first section's opens the page, and says what was done
    overview: pd.DataFrame | None = None  # the first section's stands below its text
    simulated: bool = True  # False if only the equations were solved

    def show(self, name: str, draw: Callable[[], Figure] | Figure, caption: str) -> None:
        self.figures.append(CaptionedFigure(name, draw, caption))


def figures(sections: Iterable[Section], width: float | None = None) -> dict[str, Figure]:
    """Draw the sections' figures, by name. `width` is in mm."""
    if width is not None and not (isinstance(width, Real) and 40 <= width <= 1000):
        raise InputError(f"width = {width!r} is not a width in mm from 40 to 1000. Try width=85.")
    drawn = {each.name: each.drawn(width) for part in sections for each in part.figures}
    lettering.warn_of_missing_letters(drawn.values())
    return drawn


def _save(name: str, figure: Figure, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", name)
    with mpl.rc_context({"figure.autolayout": False}), lettering.quietly():
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)  # or each file would be laid out and drawn twice
        figure.savefig(folder / f"{stem}.png", dpi=_DPI)
        figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})
    return folder / f"{stem}.png"


def save_figure(captioned: CaptionedFigure, folder: Path) -> Path:
    """Write a figure as PNG and PDF, and return the PNG's path."""
    return _save(captioned.name, captioned.drawn(), folder)


def _cell(value: Any) -> Cell:
    if isinstance(value, Cell):
        return value
    if pd.isna(value) is True:
        return Cell("")
    return Cell(f"{value:.4g}" if isinstance(value, float) else str(value))


def _render(template: str, title: str, sections: Iterable[Section], png: Any, **more: Any) -> str:
    """The first screen takes the first figure, and the first section's text and first findings."""
    first, *rest = sections
    rest.insert(0, replace(first, findings=first.findings[HEADLINE_FINDINGS:], text=""))
    headline = next((captioned for part in rest for captioned in part.figures), None)
    rest = [replace(s, figures=[f for f in s.figures if f is not headline]) for s in rest]
    loader = jinja2.PackageLoader("mimicry_abm.analysis.presentation")
    return (
        jinja2.Environment(loader=loader, autoescape=True)
        .get_template(template)
        .render(
            title=title,
            opening=first.text,
            overview=first.overview,
            headline=headline,
            findings=first.findings[:HEADLINE_FINDINGS],
            more_findings=len(rest[0].findings),
            sections=[
                s for s in rest if s.findings or s.figures or s.tables or s.listing or s.text
            ],
            image=lambda captioned: base64.b64encode(png(captioned)).decode(),
            cells=lambda rows: [map(_cell, r) for r in rows.head(MOST_TABLE_ROWS).to_numpy(object)],
            most_rows=MOST_TABLE_ROWS,
            version=__version__,
            **more,
        )
    )


def first_screen(title: str, sections: Iterable[Section], warnings: Iterable[str] = ()) -> str:
    """The top of the page, as HTML for a notebook."""

    def png(captioned: Any) -> bytes:
        (figure,) = figures([Section("", figures=[captioned])]).values()
        return figure._repr_png_()  # type: ignore[attr-defined]

    return _render("first_screen.html", title, sections, png, warnings=warnings)


def write_page(
    folder: Path, title: str, sections: Iterable[Section], warnings: Iterable[str] = ()
) -> Path:
    """Write ``report.html`` and ``figures/`` into `folder`, and return the page's path."""
    drawn = figures(sections := list(sections))

    def png(captioned: CaptionedFigure) -> bytes:
        return _save(captioned.name, drawn[captioned.name], folder / "figures").read_bytes()

    page = _render("report.html", title, sections, png, warnings=warnings, drawn=drawn)
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / "report.html").write_text(page, encoding="utf-8")
    return path
