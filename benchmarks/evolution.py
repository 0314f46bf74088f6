"""What a ladder of 21 classes costs for each event, beside a fixed k."""

from collections.abc import Iterator

from engine import Row, event_costs, point_of

#: The cost of an event with 21 classes over that with a fixed k, by kind of predator and rule.
TARGETS = {
    ("holling", None): 5,
    ("full", "densities"): 5,
    ("full", "signal"): 1.5,
    ("full", "pavlovian"): None,
}


def measure() -> Iterator[Row]:
    """The cost holds k near its start, so that both communities have much the same densities."""
    for (kind, rule), target in TARGETS.items():
        keys = {"k": 0.7, "prey.mimic.cost": 0.5} | ({"predator.rule": rule} if rule else {})
        for size in (30, 100, 1000):
            points = [
                point_of(kind, size=size, **keys, **{"prey.mimic.mutation": mutation})
                for mutation in (0, 0.05)
            ]
            fixed, evolving = event_costs(points, max(1, 600 // size))
            case = f"{kind}, {rule}, size {size}" if rule else f"{kind}, size {size}"
            aim = f"at most {target}" if target else ""
            yield f"{case}: ns per event with a fixed k", fixed, ""
            yield f"{case}: an event with 21 classes over that", evolving / fixed, aim
