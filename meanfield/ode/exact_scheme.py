"""The Filippov solution, by Dormand & Prince's 5(4) pair with each switch located.

This pair has an interpolant, which finds switches, records and the ends of spans within a step.
The error is controlled relative to each density, so deep troughs are as accurate as peaks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.kernels import Records, inline, kernel, subroutine
from mimicry_abm.meanfield.jit.status import CYCLING, DONE, FAILED, STOPPED
from mimicry_abm.meanfield.ode import boundary_layers, poincare
from mimicry_abm.meanfield.ode.allowance import CHECK_EVERY, Allowance
from mimicry_abm.meanfield.ode.losses import note_losses
from mimicry_abm.meanfield.ode.regime import DIET, PEAK, Regime, enter
from mimicry_abm.meanfield.ode.switching import accept, change_regime, evaluate
from mimicry_abm.meanfield.rates.dynamics import (
    VANISHED,
    Demography,
    Spans,
    demography_in,
    forager_in,
    record_rest,
    write_row,
)
from mimicry_abm.meanfield.system import Floats

TOLERANCE = 1e-8  # per step, relative
WEATHER_TOLERANCE = 2e-7  # in a random environment, where every replicate needs its own solution
_NEGLIGIBLE = 1e-100  # a density below this is held to an absolute error
_OVERSHOOT = 1e-10  # how far past a switch the orbit goes before it counts as crossed
_MARGIN, _WIDEST_MARGIN = 1e-6, 1e-2  # how far outside its new regime it may then be
# These times are in units of the community's time scale.
_FIRST, _LONGEST = 1e-3, 10.0  # steps
_SHORTEST = 1e-11  # a step this short is taken whatever its error
_LOCATED = 1e-10  # how closely the time of a switch is found
_STUCK = 1e-8  # a switch this soon after the last one shows that no regime will take the state
_AT_REST = 1e-11  # the relative change of a density at rest, in one unit
# The look-ahead is used where a layer's decay rate times the look-ahead is above _STEEP. An orbit
# that has taken _COSTLY evaluations uses it from _GENTLE, and takes longer steps where it is stiff.
_STEEP, _GENTLE, _COSTLY = 100.0, 3.0, 2e5
_STIFF_TOLERANCE = 1e-5  # for those steps, and in a boundary layer
_REVIEW = 40  # steps between checks for a boundary layer

STAGES = 7
_SPARE = STAGES  # the row of slopes for a state that is only probed
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_NODES = _TABLEAU.sum(axis=1)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The fourth-order interpolant (Shampine 1986).
_DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


class Stepper(NamedTuple):
    """The system and the solver's working space."""

    forager: Forager
    demography: Demography
    regime: Regime
    section: poincare.Section
    stages: Floats  # seven states: the first is the step's start, and the last its end
    slopes: Floats  # the rates of change at each, and a spare row
    probe: Floats  # a state within the step
    unit: float  # the community's time scale


@subroutine
def _evaluate(stepper: Stepper, state: Floats, slope: int) -> float:
    return evaluate(
        stepper.forager, stepper.demography, stepper.regime, state, stepper.slopes[slope]
    )


@inline
def _try_step(
    stepper: Stepper, step: float, allowed: float, tolerance: float
) -> tuple[float, float, bool]:
    """Returns the error in tolerances, how far along a stage first left the regime (or 1), and
    whether the end is outside it."""
    stages, slopes = stepper.stages, stepper.slopes
    suspect, outside = 1.0, False
    for stage in range(1, 7):
        for i in range(stages.shape[1]):
            slope = 0.0
            for earlier in range(stage):
                slope += _TABLEAU[stage, earlier] * slopes[earlier, i]
            stages[stage, i] = stages[0, i] + step * slope
            if stages[stage, i] < 0:
                if stages[0, i] > _NEGLIGIBLE and step > _SHORTEST * stepper.unit:
                    return 1e3, 1.0, False
                stages[stage, i] = 0.0
        outside = _evaluate(stepper, stages[stage], stage) > allowed
        if outside and stage > 1:
            suspect = min(suspect, _NODES[stage])
    error = 0.0
    for i in range(stages.shape[1]):
        slope = 0.0
        for stage in range(7):
            slope += _ERROR[stage] * slopes[stage, i]
        scale = tolerance * max(stages[0, i], stages[6, i], _NEGLIGIBLE)
        error += (step * slope / scale) ** 2.0
    return math.sqrt(error), suspect, outside


@subroutine
def _interpolate(stepper: Stepper, step: float, share: float) -> None:
    stages, slopes, out = stepper.stages, stepper.slopes, stepper.probe
    for i in range(len(out)):
        rise = stages[6, i] - stages[0, i]
        second = step * slopes[0, i] - rise
        third = rise - step * slopes[6, i] - second
        fourth = 0.0
        for stage in range(7):
            fourth += step * _DENSE[stage] * slopes[stage, i]
        inner = second + share * (third + (1 - share) * fourth)
        out[i] = max(0.0, stages[0, i] + share * (rise + (1 - share) * inner))


@subroutine
def _probe(stepper: Stepper, step: float, share: float) -> float:
    """Evaluate the state a `share` of the way through the step."""
    _interpolate(stepper, step, share)
    return _evaluate(stepper, stepper.probe, _SPARE)


@inline
def _locate_switch(stepper: Stepper, step: float, outside: float, allowed: float) -> float:
    """The share of the step at which the orbit has just left its regime, by bisection.

    It is 0 if the step has skipped over a boundary layer, which only looks like a switch from afar.
    """
    inside = 0.0
    while (outside - inside) * step > _LOCATED * stepper.unit and outside - inside > 1e-15:
        middle = 0.5 * (inside + outside)
        if _probe(stepper, step, middle) > allowed:
            outside = middle
        else:
            inside = middle
    if inside > 0 and step > _SHORTEST * stepper.unit:
        _probe(stepper, step, inside)
        if boundary_layers.skipped(stepper.forager, stepper.regime):
            return 0.0
    return outside


@inline
def _stable_step(stepper: Stepper) -> float:
    """2 / the fastest decay rate. The method is stable up to 3.3 / that rate, and staying inside
    this lets an orbit reach an equilibrium to rounding error rather than to the tolerance."""
    moved = turned = 0.0
    for i in range(len(stepper.probe)):
        scale = max(stepper.stages[6, i], _NEGLIGIBLE)
        moved += ((stepper.stages[6, i] - stepper.stages[5, i]) / scale) ** 2.0
        turned += ((stepper.slopes[6, i] - stepper.slopes[5, i]) / scale) ** 2.0
    return 2 * math.sqrt(moved / turned) if moved > 0 and turned > 0 else math.inf


@inline
def _at_rest(stepper: Stepper, remaining: float) -> bool:
    """Whether at its present rates no density would change by a tolerance in the time left."""
    limit = min(_AT_REST / stepper.unit, TOLERANCE / remaining)
    for i in range(len(stepper.probe)):
        density, change = stepper.stages[0, i], stepper.slopes[0, i]
        if abs(change) > limit * density and not (density < _NEGLIGIBLE and change < 0):
            return False
    return True


@subroutine
def _review_layer(stepper: Stepper, mean_step: float) -> None:
    """Start looking ahead if a boundary layer has made the steps short, or stop at its end."""
    forager, demography, regime = stepper.forager, stepper.demography, stepper.regime
    choice, peak, state = regime.choice[0], regime.switches[PEAK], stepper.stages[0]
    already, sliding = choice.look_ahead > 0, peak.sliding
    steep = _STEEP if choice.evaluations < _COSTLY else _GENTLE
    look_ahead = boundary_layers.look_ahead(forager, demography, state, stepper.slopes[0])
    if already or mean_step * steep < 2 * look_ahead:
        choice.look_ahead, peak.sliding = look_ahead, False
        steep *= 0.3 if already else 1.0
        if not boundary_layers.inside(
            forager, demography, regime, state, stepper.slopes[_SPARE], steep
        ):
            choice.look_ahead, peak.sliding = 0.0, sliding
        _evaluate(stepper, state, 0)


@subroutine
def _closes_cycle(stepper: Stepper, time: float, step: float, reach: float, end: float) -> bool:
    """Whether the orbit closes at the section in this step, which is taken as far as `reach`."""
    section, before = stepper.section, 0.0
    _interpolate(stepper, step, reach)
    if poincare.beyond(section, stepper.probe) < 0:
        return False
    for _ in range(40):
        middle = 0.5 * (before + reach)
        _interpolate(stepper, step, middle)
        if poincare.beyond(section, stepper.probe) < 0:
            before = middle
        else:
            reach = middle
    section.clock[0].closed_at = time + reach * step
    return poincare.closes(section, time + reach * step, stepper.probe, end - time)


@inline
def _move_to(stepper: Stepper, state: Floats) -> None:
    for i in range(len(state)):
        stepper.stages[0, i] = state[i] if state[i] > VANISHED else 0.0
        stepper.slopes[0, i] = stepper.slopes[6, i] if state[i] > VANISHED else 0.0


@subroutine
def _note_step(stepper: Stepper, losses: Records, time: float, step: float, reach: float) -> None:
    """Look for losses at eight points of the step, which is taken as far as `reach`."""
    for eighth in range(1, 9):
        _interpolate(stepper, step, reach * eighth / 8)
        note_losses(losses, time + step * reach * eighth / 8, stepper.probe)


@subroutine
def _integrate(
    at_start: Forager,
    spans: Spans,
    starts: Floats,
    unit: float,
    losses: Records,
    stop: NDArray[np.uint8],
    regime: Regime,
    section: poincare.Section,
    stages: Floats,
    slopes: Floats,
    probe: Floats,
    usual_tolerance: float,
    allowance: Allowance,
    times: Floats,
    rows: Floats,
) -> int:
    """Fill a row of `rows` for each of `times`, from the state ``stages[0]`` at ``starts[0]``.

    The status is CYCLING if the rest of the last span repeats, and `probe` then holds the state at
    ``closed_at``. See `Stepper` for the working space.
    """
    state = stages[0]
    step, shortest = _FIRST * unit, _SHORTEST * unit
    row, span, next_check = 0, -1, CHECK_EVERY
    time = end = reviewed_at = checked_at = starts[0]
    tries, margin, allowed = 0, _MARGIN, 0.0
    choice = regime.choice[0]
    while row < len(times):
        begins = time >= end
        if begins:
            span, time = span + 1, end
            end = starts[span + 1] if span + 1 < len(starts) else math.inf
        forager, demography = forager_in(spans, span, at_start), demography_in(spans, span)
        stepper = Stepper(forager, demography, regime, section, stages, slopes, probe, unit)
        if begins:
            note_losses(losses, time, state)
            enter(forager, regime, state)
            allowed = _evaluate(stepper, state, 0) + _OVERSHOOT
        if stop[0]:
            return STOPPED
        tries += 1
        if tries == _REVIEW or choice.look_ahead > 0:
            _review_layer(stepper, (time - reviewed_at) / tries)
            reviewed_at, tries = time, 0
        tolerance = _STIFF_TOLERANCE if choice.stiff or choice.look_ahead > 0 else usual_tolerance
        error, suspect, outside = _try_step(stepper, step, allowed, tolerance)
        if choice.evaluations > next_check:
            if time - checked_at < allowance.least_progress:
                return FAILED
            if choice.evaluations > allowance.fixed + allowance.per_time * (time - starts[0]):
                return FAILED
            checked_at, next_check = time, next_check + CHECK_EVERY
        if step <= shortest and not math.isfinite(error):
            return FAILED
        if not error <= 1 and step > shortest:
            step = max(shortest, step * (max(0.2, 0.9 * error**-0.2) if error > 1 else 0.2))
            continue

        reach, revisited = 1.0, suspect < 1
        if suspect < 1 and _probe(stepper, step, suspect) > allowed:
            reach, outside = suspect, True
        if outside:
            reach = _locate_switch(stepper, step, reach, allowed)
        if reach == 0:
            step = max(shortest, 0.5 * step)
            continue
        if len(losses):
            _note_step(stepper, losses, time, step, min(reach, (min(end, times[-1]) - time) / step))
        while row < len(times) and times[row] <= time + reach * step and times[row] < end:
            _probe(stepper, step, (times[row] - time) / step)
            write_row(forager, stepper.probe, rows[row])
            row, revisited = row + 1, True
        if time + reach * step >= end:
            _interpolate(stepper, step, (end - time) / step)
            _move_to(stepper, probe)
            time = end
            continue
        approaching = poincare.beyond(stepper.section, state) < 0
        if approaching and _closes_cycle(stepper, time, step, reach, times[-1]):
            return CYCLING
        time += reach * step

        if outside:
            _probe(stepper, step, reach)
            _move_to(stepper, stepper.probe)
            overshoot = change_regime(forager, stepper.demography, regime, state, stepper.slopes[0])
            # If no regime will take the state, widen the margin until the orbit moves on.
            margin = min(2 * margin, _WIDEST_MARGIN) if reach * step < _STUCK * unit else _MARGIN
            if overshoot > margin == _WIDEST_MARGIN:  # too far from the switch to slide along it
                enter(forager, regime, state)
                overshoot = _evaluate(stepper, state, 0)
            allowed = min(overshoot, margin) + _OVERSHOOT
            continue
        if revisited:
            _evaluate(stepper, stepper.stages[6], _SPARE)
        accept(regime)
        if regime.switches[DIET].overshoot <= 0 and regime.switches[PEAK].overshoot <= 0:
            allowed = _OVERSHOOT
        stable = _stable_step(stepper)
        choice.stiff = choice.evaluations > _COSTLY and step > 0.25 * stable
        longest = min(1.5 * stable if choice.stiff else stable, _LONGEST * unit)
        step = max(shortest, min(step * min(5.0, 0.9 * error**-0.2), longest))
        _move_to(stepper, stepper.stages[6])
        if end == math.inf:
            poincare.count_step(stepper.section, time, state, stepper.slopes[0])
        if row < len(times) and _at_rest(stepper, min(end, times[-1]) - time):
            row, time = record_rest(forager, state, times, rows, row, end), end
    return DONE


@kernel
def integrate_adaptive(*arguments: Any) -> int:
    """See `_integrate`, which compiles more quickly as a step than as a kernel."""
    return _integrate(*arguments)
