"""Findings and the bifurcation diagram of the ODE along one parameter. No chance is involved."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style, subject
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label, described
from mimicry_abm.analysis.presentation.wording import Wording, abridged

Tables = Mapping[str, pd.DataFrame]

STABLE, COEXISTENCE = "stable equilibrium", "cycle beside a stable equilibrium"
say = Wording("ode_limit/stability.jinja")
_MOST_DRAWN, _MOST_NAMED = 6, 6  # diagrams, and boundaries that change no stability


def _without(branches: pd.DataFrame, name: str) -> pd.DataFrame:
    """The stable equilibria that lack a species."""
    return branches[branches["stable"].astype(bool) & (branches[f"density_{name}"] == 0)]


def _findings(keys: Any, tables: Tables, along: str, species: Sequence[str]) -> Iterator[str]:
    ranges, boundaries, attractors = tables["ranges"], tables["boundaries"], tables["attractors"]
    say_here = partial(say, keys=keys, along=along)
    stable, both = (
        ranges.loc[ranges["behaviour"] == behaviour, ["from", "to"]].to_numpy().tolist()
        for behaviour in (STABLE, COEXISTENCE)
    )
    lacking = {name: _without(tables["branches"], name)[along].unique() for name in species}
    yield say_here("stable", ranges=stable, searched=attractors[along], lacking=lacking)
    for changes, rows in boundaries.groupby("changes_stability", sort=False):
        if changes or len(rows) <= _MOST_NAMED:
            yield say_here("boundaries", changes_stability=changes, rows=rows.to_dict("records"))
    if boundaries["detail"].str.contains("cannot be followed").any():
        yield say_here("incomplete")
    if both:
        yield say_here("coexistence", ranges=both)
    if len(cycles := attractors[attractors["kind"] == "cycle"]):
        troughs = cycles.melt(along, [f"lowest_{name}" for name in species], "of", "density")
        lowest = troughs[troughs["density"] > 0].nsmallest(1, "density").iloc[0].to_dict()
        yield say_here("cycles", periods=cycles["period"], lowest=lowest)
    for kind in ("irregular", "failed"):
        if (values := attractors.loc[attractors["kind"] == kind, along].unique()).size:
            yield say_here(kind, values=values)
    first = attractors[attractors["from_initial"]]
    for name in species:
        if (values := first.loc[first[f"highest_{name}"] == 0, along]).size:
            yield say_here("ends_without", species=name, values=values)


def _draw_branches(axis: Any, branches: pd.DataFrame, along: str, column: str, colour: Any) -> None:
    for _, branch in branches.groupby("branch"):
        for stable, look, label in ((True, "-", "stable"), (False, "--", "unstable")):
            shown = branch[column].where((branch["stable"] == stable) & np.isfinite(branch[column]))
            axis.plot(branch[along], shown, look, color=colour, lw=1.8 if stable else 1.1)
            axis.plot([], [], look, color="0.2", label=label)


def _diagram(keys: Any, tables: Tables, along: str, species: Sequence[str]) -> Figure:
    figure, axes = style.wrapped_panels(len(species) + 2, sharex=True)
    branches, attractors = tables["branches"], tables["attractors"]
    cycles = attractors[attractors["kind"].isin(["cycle", "irregular"])]
    for axis, (name, colour) in zip(axes, style.species_colours(species).items(), strict=False):
        _draw_branches(axis, branches, along, f"density_{name}", colour)
        for end in ("lowest", "highest"):
            axis.plot(cycles[along], cycles[f"{end}_{name}"], "o", ms=2.2, color="0.25")
        if (lacking := _without(branches, name)[along]).nunique() > 1:
            axis.plot(lacking, 0 * lacking, "kx", ms=4, label="stable without this species")
        axis.set(title=subject.label(name), ylabel=subject.axis_label("density"))
    _draw_branches(axes[-2], branches, along, "growth", "0.2")
    axes[-2].axhline(0, color="0.6", lw=0.6)
    axes[-2].set(title="leading eigenvalue", ylabel="real part")
    growth = branches["growth"].to_numpy(float)
    if (growth := growth[np.isfinite(growth) & (growth != 0)]).size:
        # Beside a switch an eigenvalue can be huge, and would flatten the rest.
        usual = np.median(np.abs(growth))
        top = np.clip(1.1 * growth.max(), usual / 4, 4 * usual)
        axes[-2].set_ylim(1.1 * min(growth.min(), -usual / 4), top)
    axes[-1].plot(cycles[along], cycles["period"], "o", ms=2.2, color="0.25", label="cycle")
    axes[-1].set(title="cycle", ylabel=subject.axis_label("time", "period"), ylim=(0, None))
    low, high = attractors[along].min(), attractors[along].max()
    for axis in axes:
        for row in tables["ranges"].to_dict("records"):
            colour = style.STABLE_BAND if row["behaviour"] == STABLE else "0.75"
            label = "stable range" if row["behaviour"] == STABLE else "cycle too"
            axis.axvspan(row["from"], row["to"], color=colour, zorder=0, label=label)
        if low > 0 and high >= 50 * low:
            axis.set_xscale("log")
            style.log_ticks(axis.xaxis)
        axis.set_xlabel(subject.axis_label(along))
        axis.tick_params(labelbottom=True)
    style.shared_legend(figure, described(keys))
    return figure


def section(tables: Tables, keys: Sequence[str], along: str, species: Sequence[str]) -> Section:
    """`keys` are the study's other keys that change the ODE."""
    cases = [
        (label, {name: t[(t[keys] == pd.Series(label)).all(axis=1)] for name, t in tables.items()})
        for label, _ in by_label(tables["attractors"], keys)
    ]
    findings = [text for case in cases for text in _findings(*case, along, species)]
    text = say("method", along=along, undrawn=[label for label, _ in cases[_MOST_DRAWN:]])
    part = Section("Stability of the ODE", abridged(findings), text=text, simulated=False)
    for i, case in enumerate(cases[:_MOST_DRAWN]):
        name = f"stability-{i + 1}" if i else "stability"
        part.show(name, partial(_diagram, *case, along, species), say("caption", along=along))
    part.tables = {"Ranges": tables["ranges"], "Boundaries": tables["boundaries"]}
    return part
