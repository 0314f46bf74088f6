"""The look shared by every figure.

A colour has one meaning in all reports. Each species has a hue, and the deterministic system is
black. Reds are a risk, violets are the ordered values of a key, and a pale grey band is where
the deterministic system is stable.
"""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mimicry_abm.analysis.presentation import lettering, subject

RISK_COLOURS, STABLE_BAND, NEUTRAL = "Reds", "0.9", "#4a5560"
_VIOLETS = ["#34109a", "#8a5fdc", "#c0a7f0"]
_CATEGORIES = [NEUTRAL, "#8f9a27", "#f08fa8", "#29b8c2", "#b08d6a", "#b5bcc4"]
_USUAL_SPECIES = {
    **dict.fromkeys(("mimic", "batesian"), "#e69f00"),
    "model": "#009e73",
    **dict.fromkeys(("alternative", "reference"), "#1f63c6"),
    "predator": "#a8327d",
}
_OTHER_SPECIES = ["#7a3b00", "#6cc3f5", "#c9d17a"]
_MM_PER_INCH, _NARROWEST_PANEL = 25.4, 1.6  # the second in inches
_WIDTH: ContextVar[float | None] = ContextVar("width", default=None)  # in inches
#: The project's look. A group gives way to the user's rcParams if any in that group is changed.
_LOOK: dict[str, dict[str, Any]] = {
    "axes": {
        "prop_cycle": cycler(color=_CATEGORIES),
        "spines.top": False,
        "spines.right": False,
        "titlesize": "medium",
        "titley": 1.0,  # a fixed place is much quicker than a search for one
    },
    "legend": {"frameon": False},
    "lines": {"linewidth": 1.2},
}
_PLAIN_TEXT = {"text.parse_math": False, "text.usetex": False}  # labels hold users' names


def _is_default(prefix: str) -> bool:
    keys = [key for key in mpl.rcParamsDefault if key.startswith(prefix)]
    return all(mpl.rcParams[key] == mpl.rcParamsDefault[key] for key in keys)


@contextmanager
def theme(width: float | None = None) -> Iterator[None]:
    """Draw in the user's style, or else in the project's, `width` mm wide. Also a decorator."""
    settings: Any = dict(_PLAIN_TEXT)
    for group, values in _LOOK.items():
        if _is_default(f"{group}."):
            settings |= {f"{group}.{key}": value for key, value in values.items()}
    if width and _is_default("font.size"):
        settings["font.size"] = float(np.interp(width, [85, 250], [7, 10]))
    token = _WIDTH.set(width / _MM_PER_INCH if width else _WIDTH.get())
    try:
        with mpl.rc_context(settings):
            yield
    finally:
        _WIDTH.reset(token)


class ReportFigure(Figure):
    """A figure that shows in a notebook, and whose PDF has text that can be edited."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42}), lettering.quietly():
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def _blank(rows: int, columns: int, width: float, height: float) -> Figure:
    """A figure for panels of this size in inches, or else of the width that `theme` was given."""
    natural = max(width * columns, 5.0)
    whole = _WIDTH.get() or natural
    type_size = mpl.rcParams["font.size"] / 10
    if _WIDTH.get():
        height *= max(whole / natural, type_size)
    layout = ConstrainedLayoutEngine(h_pad=0.08 * type_size)
    return ReportFigure((whole, height * rows + 0.6 * type_size), layout=layout)


def _arranged(count: int, columns: int) -> tuple[int, int, dict[str, float]]:
    """The rows, the columns and the size of `count` panels. A narrow figure has fewer columns."""
    columns = min(count, columns or (2 if count == 4 else 3 if count in (5, 6, 9) else 4))
    size = {"width": 3.2 if columns < 4 else 2.8, "height": 2.4}
    if whole := _WIDTH.get():
        narrowest = _NARROWEST_PANEL * mpl.rcParams["font.size"] / 7
        columns = min(columns, max(1, int(whole / narrowest)))
    return -(-count // columns), columns, {"width": 6.2, "height": 3.3} if count == 1 else size


def panels(
    rows: int, columns: int, width: float = 3.1, height: float = 2.4, **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes. Call it inside `theme`."""
    figure = _blank(rows, columns, width, height)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def wrapped_panels(count: int, columns: int = 0, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure and a list of `count` panels, by default in rows of nearly equal length."""
    rows, columns, size = _arranged(count, columns)
    figure, grid = panels(rows, columns, **(size | options))
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def facets(
    plot: Any, titles: Sequence[str], columns: int = 0, **size: float
) -> tuple[Figure, list[Any]]:
    """Draw a ``seaborn.objects.Plot`` with a panel for each of the `titles` in its column `panel`.

    Data given to a layer need that column too.
    """
    rows, columns, usual = _arranged(len(titles), columns)
    figure = _blank(rows, columns, **(usual | size))
    plot = plot.facet("panel", order=list(titles), wrap=columns).theme(mpl.rcParams)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="seaborn")
        plot.on(figure).plot()
    return figure, figure.axes[: len(titles)]


def titled_panels(titles: Sequence[str], x: str, y: str, **options: Any) -> tuple[Figure, Any]:
    """`wrapped_panels`, with a title for each and the same labels on their axes."""
    figure, grid = wrapped_panels(len(titles), **options)
    for axes, title in zip(grid, titles, strict=True):
        first = axes.get_subplotspec().is_first_col()
        axes.set(title=title, xlabel=x, ylabel=y if first else "")
    return figure, grid


def species_colours(
    species: Sequence[str], roles: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """A colour for each species. One of each role has that role's, and they repeat beyond seven.

    `roles` are by default those of the study being presented. Without any, a name is its own role.
    """
    roles = {**(roles or subject.current().roles)}
    roles |= {name: name for name in species if name not in roles}
    palette = mpl.rcParams["axes.prop_cycle"].by_key().get("color", _CATEGORIES)
    if palette != _CATEGORIES and not _is_default("axes.prop_cycle"):  # the user's own
        return {name: palette[list(roles).index(name) % len(palette)] for name in species}
    colours: dict[str, str] = {}
    for name in sorted(roles, key=lambda name: name not in _USUAL_SPECIES):
        if (usual := _USUAL_SPECIES.get(roles[name])) and usual not in colours.values():
            colours[name] = usual
    every = dict.fromkeys([*_OTHER_SPECIES, *_USUAL_SPECIES.values()])
    spare = [colour for colour in every if colour not in colours.values()]
    others = [name for name in roles if name not in colours]
    colours |= {name: spare[index % len(spare)] for index, name in enumerate(others)}
    return {name: colours[name] for name in species}


def ink() -> str:
    """The colour of the deterministic system: black, unless the user's theme has other text."""
    return mpl.rcParams["text.color"]


def nth_colour(index: int) -> str:
    """From the palette in force now. "C0" would be looked up only when the figure is saved."""
    return to_hex(f"C{index}")


def distinct_colours(names: Sequence[Any]) -> dict[Any, Any]:
    """A colour for each, from the palette in force unless that has too few."""
    import seaborn as sns

    enough = len(sns.color_palette()) >= len(names)
    return dict(zip(names, sns.color_palette(None if enough else "husl", len(names)), strict=True))


def ordered_colours(values: Any) -> dict[Any, Any]:
    """A colour for each of a key's values, from pale for the lowest to dark for the highest."""
    import seaborn as sns

    values = sorted(set(values))
    return dict(zip(values, sns.blend_palette(_VIOLETS, len(values))[::-1], strict=True))


def evenly_chosen(items: Any, most: int) -> list[Any]:
    """Up to `most` items, evenly from the first to the last."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def spans_decades(values: Any) -> bool:
    """Whether a key's values would crowd at one end of a linear axis."""
    return bool(len(values) > 2 and min(values) > 0 and np.median(values) < 0.2 * max(values))


def cell_edges(centres: Any) -> Any:
    """The borders of a map's cells, midway between their centres."""
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    inner = (centres[1:] + centres[:-1]) / 2
    return np.array([centres[0] - gaps[0] / 2, *inner, centres[-1] + gaps[-1] / 2])


def log_ticks(*axes: Any) -> None:
    """Label logarithmic axes in plain numbers, also at 2 and 5 if they span little."""
    for axis in axes:
        low, high = axis.get_view_interval()
        subs = (1, 2, 5) if high < 25 * low else (1, 3) if high < 150 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=6))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def mark_lost(axes: Any, places: Any, height: float = 0.97) -> None:
    """Put a cross wherever a species was lost before the runs began. `height` is from 0 to 1."""
    style = {"transform": axes.get_xaxis_transform(), "clip_on": False, "ms": 6, "zorder": 4}
    if len(places):
        axes.plot(places, [height] * len(places), "kX", label="lost before the start", **style)


def shared_legend(figure: Figure, title: str = "") -> None:
    """One legend below all panels, with each label once, seaborn's among them, and a title."""
    entries: dict[str, Any] = {}
    for legend in [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]:
        labels = [text.get_text() for text in legend.get_texts()]
        entries |= dict(zip(labels, legend.legend_handles, strict=True))
        if legend.axes:
            legend.remove()
    figure.legends.clear()
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        lettering.legend_below(figure, entries)
    if title:
        figure.suptitle(title)
