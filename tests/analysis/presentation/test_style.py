"""Colours that readers can tell apart, and figures that are fit for a paper and a notebook."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from scipy.spatial.distance import pdist

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.page import CaptionedFigure

# Complete colour-blindness of each kind, on linear RGB (Machado, Oliveira & Fernandes 2009).
VISIONS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colours, vision):
    rgb = to_rgba_array(list(colours))[:, :3]
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    seen = np.clip(linear @ np.transpose(VISIONS[vision]), 0, 1) @ XYZ.T / XYZ.sum(axis=1)
    x, y, z = np.where(seen > 0.008856, np.cbrt(seen), 7.787 * seen + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_are_told_apart_in_every_vision(vision):
    ring = ["batesian", "mullerian", "model", "alternative", "predator"]
    for species in (ring, ["mimic", *ring], [*"abcdef", "predator"]):
        colours = [*style.species_colours(species).values(), "black"]
        assert pdist(cielab(colours, vision)).min() > 18
    lightness = cielab(style.ordered_colours([30, 1, 10, 300, 100]).values(), vision)[:, 0]
    assert (np.diff(lightness) < -8).all()


def test_panels_are_lettered_once_and_show_in_a_notebook():
    figure, grid = style.wrapped_panels(2)
    figure.colorbar(grid[0].imshow([[0, 1]]))
    for _ in range(2):
        CaptionedFigure("name", figure, "").drawn()
    assert [text.get_text() for axes in figure.axes for text in axes.texts] == ["(a)", "(b)"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_many_series_have_their_own_colours_and_a_legend_that_takes_no_room_from_the_panel():
    heights = []
    for count in (2, 9):
        with style.theme():
            figure, (axes,) = style.wrapped_panels(1)
            names = [
                f"series {n} with a name that is too long to share a row" for n in range(count)
            ]
            for name, colour in style.distinct_colours(names).items():
                axes.plot([0, 1], color=colour, label=name)
            style.shared_legend(figure)
        figure.draw_without_rendering()
        assert len({line.get_color() for line in axes.lines}) == count
        heights.append(axes.get_window_extent().height)
    assert heights[1] == pytest.approx(heights[0], rel=0.1)
