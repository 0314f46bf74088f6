"""The values that a study gives to each swept key."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from mimicry_abm.experiments.study import limits
from mimicry_abm.experiments.study.keys import Path, dotted, folded
from mimicry_abm.meanfield.errors import InputError

_RANGE = ("from", "to", "step")


def flattened(
    table: Mapping[Any, Any], parts: tuple[str, ...], above: Path = ()
) -> Iterator[tuple[str, Any]]:
    """The dotted keys of nested tables. A table that gives any of `parts` is itself a value."""
    for key, given in table.items():
        path = (*above, str(key))
        inner = given.items() if isinstance(given, Mapping) else ()
        if inner and not any(folded(k) in parts and not isinstance(v, Mapping) for k, v in inner):
            yield from flattened(given, parts, path)
        else:
            yield dotted(path), given


def entries(sweep: Any) -> Iterator[tuple[str, list[Any]]]:
    """Each key of a ``[sweep]`` table, as written, with its values."""
    if not isinstance(sweep, Mapping):
        raise InputError("sweep must be a table of keys and their values, such as k = [0.2, 0.5].")
    for key, given in flattened(sweep, _RANGE):
        yield key, _values(f"sweep.{key}", given)


def _values(key: str, given: Any) -> list[Any]:
    if getattr(given, "ndim", None) == 0:  # an array of no dimensions holds one value
        given = given.item()
    if isinstance(given, Mapping):
        values = _range(key, given) if given else []
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        values = [value for value, _ in zip(given, range(limits.POINTS + 1), strict=False)]
    else:
        values = [given]
    if not values:
        raise InputError(f"{key} is empty. Give it at least one value, or remove it.")
    return values


def _range(key: str, given: Mapping[Any, Any]) -> list[Any]:
    """Steps in decimal arithmetic, so that 0.3 is the same number as in a list."""
    parts = {folded(name): value for name, value in given.items()}
    example = "Write it like { from = 0, to = 1, step = 0.1 }."
    if set(parts) != set(_RANGE):
        raise InputError(f"{key} needs from, to and step, and has {', '.join(parts)}. {example}")
    try:
        start, end, step = (Decimal(str(parts[name])) for name in _RANGE)
        if not all(number.is_finite() for number in (start, end, step)):
            raise InvalidOperation
    except InvalidOperation:
        raise InputError(f"{key}: from, to and step must be finite numbers. {example}") from None
    if step == 0 or (end - start) / step < 0:
        raise InputError(f"{key} is empty: steps of {step} never lead from {start} to {end}.")
    count = int((end - start) / step + Decimal("1e-9")) + 1
    if count > limits.POINTS:
        raise InputError(
            f"{key} has {Decimal(count):.3g} values, and the limit is {limits.POINTS:,} points. "
            "Use a larger step."
        )
    values = [start + index * step for index in range(count)]
    if count > 1 and abs(values[-1] - end) <= abs(step) * Decimal("1e-9"):
        values[-1] = end  # Three steps of 1 / 3 would otherwise stop just short of 1.
    return list(map(float, values))
