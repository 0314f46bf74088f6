"""Sample a study's ``[ranges]`` by one of SALib's designs."""

import warnings
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from mimicry_abm.experiments.study import limits
from mimicry_abm.experiments.study.ranges import Range
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.system import Floats

DEFAULT_SAMPLES = {"sobol": 256, "morris": 32}
FEWEST_SAMPLES = 4


class Design(NamedTuple):
    """`study` has a point for each place in `unit`, at each point of the user's own study."""

    method: str
    unit: Floats  # [sample, point, key], from 0 to 1
    study: Study


def _checked(study: Study, method: Any, samples: Any) -> tuple[str, int]:
    if "predator_class" in study.keys:
        raise InputError("A sensitivity analysis takes one predator_class. Run one for each class.")
    if not study.ranges:
        swept = " A [sweep] is not sampled: move its keys there." * bool(study.keys)
        raise InputError(
            "The study has no [ranges] table, so there are no keys to rank. Add one, with a line "
            'for each key, such as "predator.memory" = { from = 0.2, to = 5, log = true }.' + swept
        )
    if (name := str(method).strip().casefold()) not in DEFAULT_SAMPLES:
        raise InputError(f"method = {method!r:.60} is not known. Choose sobol or morris.")
    samples = DEFAULT_SAMPLES[name] if samples is None else samples
    if not isinstance(samples, Integral) or int(samples) < FEWEST_SAMPLES:
        raise InputError(
            f"samples = {samples!r:.60} must be a whole number, and at least {FEWEST_SAMPLES}."
        )
    replicates = study.points[0].settings.replicates
    if any(point.settings.replicates != replicates for point in study.points):
        raise InputError(
            "A sensitivity analysis needs the same replicates at every point. Give one."
        )
    if replicates == 1:
        raise InputError(
            "With replicates = 1, chance cannot be told from the effect of a key. Use 2 or more, "
            "or 0 for the equations alone."
        )
    points = int(samples) * (len(study.ranges) + 1 + (name == "sobol")) * len(study.points)
    if points > limits.POINTS or points * replicates > limits.RUNS:
        raise InputError(
            f"samples = {samples:,} makes {points:,} points and {points * replicates:,} runs, and "
            f"the limits are {limits.POINTS:,} and {limits.RUNS:,}. Use fewer samples, keys, swept "
            "values or replicates."
        )
    return name, int(samples)


def unit_design(method: str, keys: int, samples: int, seed: int) -> Floats:
    """[sample, point, key]. A sample is A, each AB and B for Sobol, or one path for Morris."""
    from SALib.sample import morris, sobol

    problem = {"num_vars": keys, "names": list(map(str, range(keys))), "bounds": [[0, 1]] * keys}
    rng = np.random.default_rng(seed)
    if method == "morris":
        return morris.sample(problem, samples, num_levels=4, seed=rng).reshape(samples, -1, keys)
    with warnings.catch_warnings():  # a power of 2 is more precise, but any number is valid
        warnings.filterwarnings("ignore", "The balance properties")
        rows = sobol.sample(problem, samples, calc_second_order=False, seed=rng)
    return rows.reshape(samples, -1, keys)


def scaled(unit: Floats, ends: Range) -> Floats:
    """The values that lie these shares of the way along a range."""
    low, high, log = ends
    values = low ** (1 - unit) * high**unit if log else low * (1 - unit) + high * unit
    return np.clip(values, low, high)


def sample(study: Study, method: str, samples: int | None) -> Design:
    """The same values are sampled at each point of a sweep.

    Every sampled point has a seed of its own. Otherwise points with equal values would share their
    runs, and all points their random years, and that chance would pass for the effect of a key.
    """
    method, samples = _checked(study, method, samples)
    unit = unit_design(method, len(study.ranges), samples, study.points[0].settings.seed)
    columns = [scaled(unit[..., i].ravel(), ends) for i, ends in enumerate(study.ranges.values())]
    values = [dict(zip(study.ranges, row, strict=True)) for row in np.transpose(columns).tolist()]
    rows = []
    for point in study.points:
        first_seed = int(point.identity[:12], 16)
        rows += [point.label | own | {"seed": first_seed + i} for i, own in enumerate(values)]
    try:
        return Design(method, unit, study.set(sweep={}, points=rows))
    except InputError as error:
        raise InputError(
            f"[ranges] allows values that cannot be used together. Narrow them. {error}"
        ) from None
