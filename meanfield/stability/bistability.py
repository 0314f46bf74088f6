"""The cycles along a parameter, and where one coexists with a stable equilibrium.

Cycles are found by following orbits: from `initial`, from the cycle at each neighbouring value,
and from a large disturbance of each stable equilibrium. One with a small basin can be missed.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from mimicry_abm.meanfield.ode.attractors import Attractor, find_attractor
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.ode.system import Flag, Parameters
from mimicry_abm.meanfield.stability.continuation import Diagram
from mimicry_abm.meanfield.stability.equilibria import Equilibrium
from mimicry_abm.meanfield.system import Floats

# How far to look on each side of a boundary, and again on its stable side, as shares of the range.
_BESIDE, _JUST_INSIDE = 1e-3, 2e-5
_HALVINGS = 10  # of the interval in which a coexisting cycle ends


@dataclass
class Survey:
    """What was found at one value of the parameter."""

    value: float
    equilibria: list[Equilibrium]
    from_initial: Attractor
    others: list[Attractor] = field(default_factory=list)  # cycles or failures from other starts

    @property
    def stable(self) -> bool:
        return any(equilibrium.stable for equilibrium in self.equilibria)

    @property
    def cycles(self) -> list[Attractor]:
        return [found for found in (self.from_initial, *self.others) if found.oscillates]

    @property
    def coexistence(self) -> bool:
        return self.stable and bool(self.cycles)


def _confirmed(parameters: Parameters, state: Floats, doubtful: bool, stop: Flag) -> Attractor:
    """The attractor reached from `state`. Beside a stable equilibrium a cycle is `doubtful`, as it
    may be a long transient, so it must still be there much later."""
    found = find_attractor(parameters, state, stop)
    if not (found.oscillates and doubtful):
        return found
    exact = parameters.model_copy(update={"scheme": "exact"})
    later = integrate(exact, found.state, np.array([3000 * parameters.time_scale]), stop)
    again = find_attractor(parameters, later[0, : len(state)], stop)
    before, after = ((seen.highest - seen.lowest).max() for seen in (found, again))
    fading = again.kind == "cycle" and after < 0.99 * before
    return replace(again, kind="unsettled", period=np.nan) if fading else again


def _attempt(parameters: Parameters, state: Floats, doubtful: bool, stop: Flag) -> Attractor:
    """The same, but an orbit that cannot be solved is marked "failed", and the survey goes on."""
    try:
        return _confirmed(parameters, state, doubtful, stop)
    except ArithmeticError:
        unknown = np.full(len(state), np.nan)
        return Attractor("failed", np.nan, unknown, unknown, unknown, unknown)


def _try_start(diagram: Diagram, survey: Survey, state: Floats, stop: Flag) -> None:
    parameters = diagram.vary(survey.value)
    # A species that was lost at a neighbouring value gets another chance here.
    state = np.where(parameters.initial > 0, np.maximum(state, 100 * parameters.extinct_density), 0)
    found = _attempt(parameters, state, survey.stable, stop)
    new = not any(np.allclose(found.highest, known.highest, rtol=0.05) for known in survey.cycles)
    if found.kind == "failed" or (found.oscillates and new):
        survey.others.append(found)


def _survey(diagram: Diagram, value: float, stop: Flag) -> Survey:
    parameters, known = diagram.vary(value), diagram.at(value)
    found = _attempt(parameters, parameters.initial, any(one.stable for one in known), stop)
    trace = 1e4 * parameters.extinct_density
    listed = any(np.allclose(one.densities, found.mean, 1e-3, trace) for one in known)
    if found.kind == "equilibrium" and not listed:
        diagram.explore(value, found.state)
        known = diagram.at(value)
    survey = Survey(value, known, found)
    for equilibrium in known:
        if equilibrium.stable and not survey.cycles:
            disturbed = equilibrium.densities.copy()
            disturbed[: len(parameters.members)] /= 50
            _try_start(diagram, survey, disturbed, stop)
    return survey


def survey_along(diagram: Diagram, values: Floats, stop: Flag = None) -> list[Survey]:
    """A survey at each of `values`, and on both sides of each end of a stable range."""
    continuation = diagram.continuation
    shares = [
        continuation.share(end) + inwards * offset
        for span in diagram.stable_ranges
        for end, inwards in zip(span, (1, -1), strict=True)
        for offset in (-_BESIDE, _JUST_INSIDE, _BESIDE)
        if diagram.low < end < diagram.high
    ]
    beside = [continuation.value(share) for share in shares if 0 < share < 1]
    surveys = [_survey(diagram, value, stop) for value in sorted({*map(float, values), *beside})]
    for order in (surveys, surveys[::-1]):
        for neighbour, survey in pairwise(order):
            if neighbour.cycles and not survey.cycles:
                _try_start(diagram, survey, neighbour.cycles[0].state, stop)
    return surveys


def _end_of_cycle(diagram: Diagram, inside: Survey, outside: float, stop: Flag) -> float:
    value, state = inside.value, inside.cycles[0].state
    for _ in range(_HALVINGS):
        middle = (value + outside) / 2
        found = _confirmed(diagram.vary(middle), state, True, stop)
        if found.oscillates:
            value, state = middle, found.state
        else:
            outside = middle
    return value


def coexistence(
    diagram: Diagram, surveys: list[Survey], stop: Flag = None
) -> list[tuple[float, float]]:
    """The intervals in which a cycle and a stable equilibrium coexist."""
    ends = np.array([end for span in diagram.stable_ranges for end in span])

    def edge(inside: Survey, outside: Survey) -> float:
        if outside.stable:
            return _end_of_cycle(diagram, inside, outside.value, stop)
        return float(ends[np.abs(ends - (inside.value + outside.value) / 2).argmin()])

    edges = [surveys[0].value] if surveys[0].coexistence else []
    for first, second in pairwise(surveys):
        if first.coexistence != second.coexistence:
            edges.append(edge(first, second) if first.coexistence else edge(second, first))
    edges += [surveys[-1].value] if surveys[-1].coexistence else []
    return list(zip(edges[::2], edges[1::2], strict=True))
