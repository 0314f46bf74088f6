"""The rules of a study that are to be fitted, and the keys of ``[ranges]`` that each uses."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mimicry_abm.abm.compiled.own.compiler import names_read
from mimicry_abm.abm.own.checks import with_rule
from mimicry_abm.abm.own.declarations import declared_parameters
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.abm.readable.rules.pavlovian import Pavlovian
from mimicry_abm.analysis.fitting.verdicts import NO_LEARNING
from mimicry_abm.experiments.ode_limit.points import community
from mimicry_abm.experiments.study.keys import folded
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import KEY, class_of, declared_keys
from mimicry_abm.experiments.study.ranges import Range
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.community import Community, PredatorTraits
from mimicry_abm.meanfield.errors import InputError

# The keys of a prey that can be fitted, each with the attributes of `prey` that depend on it.
_PREY_KEYS = {
    "palatability": {"palatability"},
    "value": {"value"},
    "handling": {"handling"},
    "k": {"k", "resemblance"},
    "initial": {"density"},
}
_CANNOT_BE_FITTED = {
    "signal": "the signals that it acts on are not observed",
    "densities": "it learns how common prey are, and not what they are like",
}


class Free(NamedTuple):
    """A key to estimate."""

    label: str  # as the study calls it
    key: str  # as `Experiment.set` takes it
    range: Range


class Candidate(NamedTuple):
    name: str
    parameters: Community  # whose predators follow a `Rule`, even if that is `pavlovian`
    free: list[Free]
    own_class: type | None


def _rule_of(point: Point) -> OwnRule:
    predator = community(point).predator
    if point.predator_class is not None:
        raise InputError(
            f"{point.predator_class.__name__} is a subclass of Predator, which cannot be fitted. "
            "Write its learning as a subclass of Rule."
        )
    if not predator.learns:
        raise InputError(
            f'predator.kind = "{predator.kind}" does not learn, so there is nothing to fit. Use '
            '"learning" or "full".'
        )
    if predator.own_rule is not None:
        return predator.own_rule
    if predator.rule != "pavlovian":
        why = _CANNOT_BE_FITTED.get(predator.rule, "it is not written as a Rule")
        raise InputError(
            f'predator.rule = "{predator.rule}" cannot be fitted, as {why}. Use predator.rule = '
            '"pavlovian", or in Python give a Rule of your own as predator_class.'
        )
    values = {key: getattr(predator, key) for key in declared_parameters(Pavlovian)}
    return OwnRule("pavlovian", Pavlovian, values)


def _free_keys(study: Study, rule: OwnRule) -> list[Free]:
    usable = {f"predator.{folded(name)}": f"predator.{name}" for name in rule.values}
    read = names_read(rule.needed_code())
    for species in community(study.points[0]).prey:
        keys = [f"prey.{species}.{field}" for field, names in _PREY_KEYS.items() if names & read]
        usable |= {key: key for key in keys}
    return [
        Free(label, usable[study._full_key(label)], ends)
        for label, ends in study.ranges.items()
        if study._full_key(label) in usable
    ]


def _candidate(study: Study, point: Point) -> Candidate:
    rule = _rule_of(point)
    free = _free_keys(study, rule)
    names = [one.key.removeprefix("predator.") for one in free if one.key.startswith("predator.")]
    rule = rule._replace(values=rule.values | {name: float(rule.values[name]) for name in names})
    name = point.label.get(KEY, rule.name)
    return Candidate(name, with_rule(point.parameters, rule), free, class_of(point))


def candidates(study: Study) -> list[Candidate]:
    if varied := [key for key in study.keys if key != KEY]:
        raise InputError(
            f"A fit takes a study with one point, and this one varies {varied[0]}. Remove its "
            "sweep, points or scenarios. To compare rules, give predator_class a dict of them."
        )
    found = [_candidate(study, point) for point in study.points]
    if not study.ranges:
        raise InputError(
            "The study names no key to estimate. Give each with its bounds under [ranges], as in "
            '"predator.learning_rate" = { from = 0, to = 1 }.'
        )
    used = {free.label for candidate in found for free in candidate.free}
    for label in study.ranges:
        if label not in used:
            raise InputError(
                f"ranges.{label} cannot be estimated, as no rule here uses it in a trial. Remove "
                "it. A fit can estimate a rule's parameters, and what the rule reads of the prey."
            )
    if NO_LEARNING in [candidate.name for candidate in found]:
        raise InputError(f'Every fit has a model called "{NO_LEARNING}". Rename your class.')
    return found


def fitted_study(study: Study, candidate: Candidate, values: Mapping[str, float]) -> Study:
    """The study with this rule alone, these values, and no ranges."""
    tables: dict[str, Any] = study.to_dict()
    del tables["ranges"]
    own = set(map(folded, declared_parameters(candidate.own_class)))
    for key in declared_keys(study._classes).keys() - own:
        if candidate.own_class or key not in PredatorTraits.model_fields:
            tables["predator"].pop(key, None)
    return Study(tables, predator_class=candidate.own_class).set(values)
