"""Warnings about a study that is valid, but may not be what its author means."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import Classes, shadowed
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.system import same_time

FEW = 10  # individuals; a smaller population is easily lost by chance


def _dormant_everywhere(points: Sequence[Point], keys: Iterable[str]) -> dict[str, str]:
    """Those of the keys that another setting switches off at every point, with the reason."""
    dormant = dict.fromkeys(keys, "")
    for point in points:
        if dormant:
            reasons = point.parameters.dormant_keys()
            dormant = {key: reasons[key] for key in dormant if key in reasons}
    return dormant


def _rule_replaced(points: Sequence[Point]) -> Iterator[str]:
    """A warning for each `Rule` that is crossed with values of ``predator.rule``."""
    communities = (point.parameters for point in points if isinstance(point.parameters, Community))
    rules = (community.predator.own_rule for community in communities)
    for name in dict.fromkeys(rule.name for rule in rules if rule):
        yield (
            f"predator.rule has no effect on {name}, whose points differ in it only by chance. To "
            "compare rules, make one scenario for each."
        )


def switched_off(points: Sequence[Point], varied: Sequence[str]) -> Iterator[str]:
    """A warning for each varied key that another setting switches off at every point."""
    dormant = _dormant_everywhere(points, varied)
    if "predator.rule" in varied and "predator.rule" not in dormant:
        yield from _rule_replaced(points)
    for key, why in dormant.items():
        chance = "Results differ between its values only by chance."
        yield f"{key} has no effect here, as {why}. {chance}"


def switched_off_in_scenarios(
    points: Sequence[Point], scenarios: Mapping[str, Mapping[str, Any]]
) -> Iterator[str]:
    """A warning for each key that a scenario sets, and that another setting switches off there."""
    for name, changes in scenarios.items():
        if own := [point for point in points if point.scenario[0] == name]:
            dormant = _dormant_everywhere(own, changes)
            if "predator.rule" in changes and "predator.rule" not in dormant:
                yield from (f"scenario.{name}: {text}" for text in _rule_replaced(own))
            for key, why in dormant.items():
                yield f"scenario.{name}: {key} has no effect there, as {why}."


def varied_zeros(points: Sequence[Point]) -> Iterator[str]:
    """A warning for each variation on a key that is 0 at every point that has the variation."""
    matters: dict[tuple[str, str], bool] = {}
    for point in points:
        one: Any = point.parameters
        for name, variation in getattr(one, "variation", {}).items():
            for key in variation.keys:
                if not matters.get((name, key)):
                    later = [event.set.get(key) for event in one.event.values()]
                    matters[name, key] = bool(one.value_of(key) or any(later))
    for (name, key), has_effect in matters.items():
        if not has_effect:
            yield (
                f"variation.{name} has no effect on {key}, which is 0, since it multiplies that "
                f"value. Give the key a value above 0, or remove it from variation.{name}.keys."
            )


def _cycles(parameters: Any) -> dict[str, float]:
    """How long each seasonal variation takes to come round."""
    return {
        name: math.fsum(one.lengths or [one.every] * len(one.factors))
        for name, one in getattr(parameters, "variation", {}).items()
        if one.factors
    }


def drifting_seasons(points: Sequence[Point]) -> Iterator[str]:
    """A warning for two cycles of about the same length, which are probably meant to be a year."""
    found: dict[tuple[str, str], str] = {}
    for point in points:
        for (one, first), (other, second) in combinations(_cycles(point.parameters).items(), 2):
            if not same_time(first, second) and max(first, second) < 1.5 * min(first, second):
                where = f" in scenario.{point.scenario[0]}" if point.scenario else ""
                found.setdefault(
                    (one, other),
                    f"The seasons of variation.{one} repeat after {first:g}, and those of "
                    f"variation.{other} after {second:g}{where}, so they drift apart. If both are "
                    "one year, shorten another season when you lengthen one.",
                )
    yield from found.values()


def late_events(points: Sequence[Point], time_unit: str) -> Iterator[str]:
    """A warning for each event with a time that lies after the end of a run."""
    late: dict[str, tuple[float, float]] = {}
    for point in points:
        horizon = point.settings.horizon
        for name, event in getattr(point.parameters, "event", {}).items():
            times = [t for t in event.times if t > horizon and not same_time(t, horizon)]
            if times:
                late.setdefault(name, (min(times), horizon))
    unit = f" ({time_unit})" if time_unit else ""
    for name, (time, horizon) in late.items():
        yield (
            f"event.{name}.at = {time:.12g} is after horizon = {horizon:.12g}{unit}, so the event "
            "does not happen then. Raise horizon to see it."
        )


def shadowed_parameters(classes: Classes, layers: Layers) -> Iterator[str]:
    """A warning for each built-in key that the study gives, and that a class also declares."""
    for name in shadowed(classes):
        if layers.gives(("predator", name)):
            yield (
                f"predator.{name} sets the built-in key, and not the parameter of that name which "
                "your class declares. Give the parameter another name."
            )


def _on_attractor(parameters: Any) -> bool:
    return isinstance(parameters, Community) and parameters.start == "attractor"


def _highest_means(community: Community) -> list[float]:
    """Upper bounds on the ODE's long-run mean densities, found without solving it.

    No prey exceeds its density without predators, and the predator's deaths cannot exceed the
    births that it would get by eating all the growth of every profitable prey.
    """
    predator, bounds, births = community.predator, [], community.predator.immigration
    for prey in community.prey.values():
        present = prey.initial > 0 or prey.immigration > 0 or not prey.logistic
        bounded = prey.growth > 0 and not prey.immigration
        bounds.append(prey.capacity * present if prey.logistic and bounded else math.inf)
        logistic = prey.growth * prey.capacity / 4 + prey.immigration
        growth = logistic if prey.logistic else prey.flux * prey.supply
        births += predator.breeding * max(prey.value, 0) * growth * present
    highest = births / predator.mortality if predator.mortality else math.inf
    return [*bounds, highest if predator.initial or predator.immigration else 0]


def _small_counts(point: Point) -> dict[str, int]:
    """The species that start with fewer than `FEW` individuals, though with some."""
    parameters: Any = point.parameters
    size, bounds = point.settings.size, _on_attractor(parameters)
    if isinstance(parameters, Community):
        counts = parameters.scale(size) * (
            _highest_means(parameters) if bounds else parameters.initial
        )
    else:
        counts = size * parameters.start()
    # Mutants are meant to be rare: the aposematic form, and a mimic given exactly one individual.
    mimics = () if bounds else getattr(parameters, "mimics", ("mimic",))
    return {
        name: max(1, math.floor(count + 0.5))
        for name, count in zip(parameters.species, counts.tolist(), strict=False)
        if 0 < count < FEW - 0.5
        and name not in parameters.immigrants
        and not (name == "aposematic" and point.system == "merilaita-kaitala")
        and not (name in mimics and math.isclose(count, 1))
    }


def few_individuals(points: Sequence[Point], area_unit: str) -> Iterator[str]:
    """One warning for the whole study, with the counts at the point that has the fewest."""
    if not points[0].settings.replicates:
        return
    small = [(counts, point) for point in points if (counts := _small_counts(point))]
    if not small:
        return
    counts, point = min(small, key=lambda pair: min(pair[0].values()))
    parameters, size, bounds = (
        point.parameters,
        point.settings.size,
        _on_attractor(point.parameters),
    )
    about = "at most about " if bounds else ""
    listed = " and ".join(f"{name} starts with {about}{count}" for name, count in counts.items())
    if len(small) < len(points) or any(other != counts for other, _ in small):
        listed = (
            f"{listed} at {point.describe()} ({len(small):,} of {len(points):,} points have few)"
        )
    area = f"{size:g} {area_unit}".strip()
    rule, fix = f"A count is density × size ({area})", "Raise size"
    if not bounds:
        fix += " or the initial density"
    if isinstance(parameters, Community) and "predator" in counts and parameters.predator.pace > 1:
        rule += (
            f", and the predator's is also divided by predator.pace ({parameters.predator.pace:g})"
        )
        fix += ", or lower predator.pace: at 1, predators are counted as prey are"
    yield f"Very few individuals: {listed}, so chance alone may cause a loss. {rule}. {fix}."
