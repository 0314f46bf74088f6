"""The ``[ranges]`` table: the intervals over which a sensitivity analysis varies its keys."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mimicry_abm.experiments.study.keys import folded
from mimicry_abm.meanfield.errors import InputError

PARTS = ("from", "to", "log")


class Range(NamedTuple):
    """The ends of an interval, and whether it is sampled evenly on a logarithmic scale."""

    low: float
    high: float
    log: bool = False

    def as_table(self) -> dict[str, Any]:
        return dict(zip(PARTS, self, strict=True))


def read_range(key: str, given: Any) -> Range:
    """The range that ``{ from = 0.2, to = 5, log = true }`` gives. `key` is for messages."""
    given = given.as_table() if isinstance(given, Range) else given
    example = "Write it like { from = 0.2, to = 5 }, and add log = true for a logarithmic scale."
    parts = {folded(k): v for k, v in given.items()} if isinstance(given, Mapping) else {}
    if not {"from", "to"} <= set(parts) <= set(PARTS):
        has = ", ".join(parts) or f"{given!r:.60}"
        raise InputError(f"{key} needs from and to, and has {has}. {example}")
    parts = {key: end.tolist() if hasattr(end, "tolist") else end for key, end in parts.items()}
    low, high, log = parts["from"], parts["to"], parts.get("log", False)
    for end in (low, high):
        if isinstance(end, bool) or not isinstance(end, int | float) or not -1e300 < end < 1e300:
            raise InputError(f"{key}: from and to must be finite numbers. {example}")
    if log not in (True, False):
        raise InputError(f"{key}: log must be true or false, not {log!r:.60}.")
    if low >= high:
        raise InputError(f"{key}: from = {low} must be less than to = {high}.")
    if log and low <= 0:
        raise InputError(f"{key}: log = true needs ends above 0. Raise from, or remove log.")
    return Range(float(low), float(high), bool(log))
