"""Fit a finished figure's text to its panels, and find fonts that have its letters."""

import re
import string
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_FINISHED = "finished"
_BREAKS = re.compile(r"(?<!=) (?!=|[^()]{1,12}\))")  # not within "k = 1" or "(per ha)"


@contextmanager
def quietly() -> Iterator[None]:
    """Silence Matplotlib's warning for each missing letter, as one warning covers them all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _width(words: str, font: Any) -> float:
    """In points."""
    with quietly():
        lines = words.splitlines() or [""]
        return max(text_to_path.get_text_width_height_descent(x, font, False)[0] for x in lines)


def _wrapped(words: str, font: Any, room: float) -> str:
    """The words in lines of at most `room` points. No word is broken, and no ``key = value``."""
    if _width(words, font) <= room:
        return words
    lines: list[str] = []
    for paragraph in words.splitlines():
        for index, word in enumerate(_BREAKS.split(paragraph)):
            if index and _width(f"{lines[-1]} {word}", font) <= room:
                lines[-1] += f" {word}"
            elif _width(word, font) > room:
                lines += word.replace(" = ", "\n= ").splitlines()
            else:
                lines.append(word)
    return "\n".join(lines)


def _fit(text: Text, room: float) -> None:
    """Wrap the text, and make it smaller if one word is still too long."""
    text.set_text(_wrapped(text.get_text(), text.get_fontproperties(), room))
    if (width := _width(text.get_text(), text.get_fontproperties())) > room:
        text.set_fontsize(float(text.get_fontsize()) * max(room / width, 0.7))


def legend_below(figure: Figure, entries: Mapping[str, Any]) -> None:
    """A legend of the handles, by their labels, in as many columns as fit."""
    font = font_manager.FontProperties(size=mpl.rcParams["legend.fontsize"])
    room, handle = 72 * figure.get_figwidth(), 5 * font.get_size_in_points()
    labels = [_wrapped(label, font, room - handle) for label in entries]
    widths = [handle + _width(label, font) for label in labels]
    columns = len(labels) if sum(widths) < room else max(1, int(room / max(widths)))
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)
    lines = sum(label.count("\n") + 1 for label in labels) / columns
    if lines > 2:  # a figure has room for two, and more would squash its panels
        extra = (lines - 2) * 1.6 * font.get_size_in_points() / 72
        figure.set_figheight(figure.get_figheight() + extra)


def _fit_ticks(axis: Any, room: float) -> float:
    """Keep names on an axis apart and literal, and let numbers be typeset. Return their width."""
    formatter, widest = axis.get_major_formatter(), 0.0
    fixed = isinstance(axis.get_major_locator(), ticker.FixedLocator)
    if (fixed or isinstance(formatter, StrCategoryFormatter)) and axis.majorTicks:
        places, font = axis.get_majorticklocs(), axis.majorTicks[0].label1.get_fontproperties()
        across = axis.axis_name == "x"
        each = 0.85 * room / max(len(places), 1) if across else room
        names = [_wrapped(name, font, each) for name in formatter.format_ticks(places)]
        widest = max((_width(name, font) for name in names), default=0)
        if across and widest > each:
            names = [_wrapped(name, font, 90) for name in formatter.format_ticks(places)]
            axis.set_tick_params(labelrotation=90)
        limits = axis.get_view_interval()
        axis.set_ticks(places, [re.sub(r"\\?\$", r"\\$", name) for name in names])
        axis.set_view_interval(*limits, ignore=True)
    for tick in [*axis.get_major_ticks(), *axis.get_minor_ticks(), axis.minorTicks[0]]:
        tick.label1.set_parse_math(True)
        tick.label2.set_parse_math(True)
    axis.get_offset_text().set_parse_math(True)
    return widest


def _letter_panels(panels: list[Any]) -> None:
    """Write (a), (b) and so on beside the panels, if there are several."""
    places = {axes.get_subplotspec(): axes for axes in panels}  # twin axes share a place
    as_published = any(re.match(r"\([a-zA-Z]\)|S?\d*[A-Z]:", axes.get_title()) for axes in panels)
    if 1 < len(places) <= 26 and not as_published:
        for letter, axes in zip(string.ascii_lowercase, places.values(), strict=False):
            place = ((0, 1), (-0.3, 0.7), "axes fraction", "offset fontsize")
            axes.annotate(f"({letter})", *place, ha="right")


@cache
def _letters_of(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # a font that was removed, or that cannot be scaled
        return frozenset()


def _missing(text: Text) -> set[str]:
    """The letters of a text that none of its fonts has."""
    letters = {letter for letter in text.get_text() if not letter.isascii()}
    for family in text.get_fontfamily() if letters else ():
        font = font_manager.FontProperties(family=[family])
        letters -= _letters_of(font_manager.findfont(font))
    return letters


def _add_fonts(text: Text) -> None:
    for font in font_manager.fontManager.ttflist:
        if not (letters := _missing(text)):
            return
        if letters & _letters_of(font.fname) and not font.name.startswith("Last Resort"):
            text.set_fontfamily([*text.get_fontfamily(), font.name])


def finish(figure: Figure, note: str = "") -> None:
    """Letter the panels, write any `note` above them, and make all the text fit."""
    if figure.get_gid() == _FINISHED:
        return
    figure.set_gid(_FINISHED)
    width, height = 72 * figure.get_size_inches()
    size = mpl.rcParams["font.size"]
    if title := f"{figure.get_suptitle()}\n{note}".strip():
        _fit(figure.suptitle(title, size="medium"), 0.95 * width)
    panels = [axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]
    for axes in figure.axes:
        place = axes.get_subplotspec() if axes in panels else None
        rows, columns = place.get_gridspec().get_geometry() if place else (1, 1)
        names = _fit_ticks(axes.yaxis, min(0.33 * width, 16 * size))
        across = (width - names) / columns * (len(place.colspan) if place else 1)
        across -= (3 if names else 6.5) * size  # for the letter, or the numbers and their label
        if len(panels) < len(figure.axes):  # a colour bar takes room
            across -= 5 * size
        _fit_ticks(axes.xaxis, across)
        _fit(axes.title, across)
        _fit(axes.xaxis.label, across)
        _fit(axes.yaxis.label, height / rows * (len(place.rowspan) if place else 1) - 6 * size)
    _letter_panels(panels)
    for text in figure.findobj(Text):
        _add_fonts(text)


def warn_of_missing_letters(figures: Iterable[Figure]) -> None:
    texts = [text for figure in figures for text in figure.findobj(Text)]
    if letters := sorted(set().union(*map(_missing, texts))):
        warnings.warn(
            f"No installed font has the letters {' '.join(letters)}, so the figures show boxes in "
            "their place. Install one that has, such as Noto Sans, and delete the list of fonts in "
            f"{mpl.get_cachedir()}; or give these names [labels] in another script.",
            stacklevel=4,
        )
