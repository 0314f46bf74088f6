"""Naive predators in an experiment, which are shown prey one at a time or together.

A prey shown alone is attacked with the rule's chance. Of several, exactly one is attacked, with
odds in the ratio of their chances (Luce's choice rule). An attacked prey is killed.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.own import compiler
from mimicry_abm.abm.compiled.own.compiler import CHANCE, FADE, LEARN, PALATABILITY, VALUE
from mimicry_abm.abm.compiled.rules import own
from mimicry_abm.abm.compiled.rules.own import Own, call
from mimicry_abm.abm.own.rule import state_starts
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.jit.kernels import inline, kernel
from mimicry_abm.meanfield.system import Floats

Whole = NDArray[np.int64]
Truths = NDArray[np.bool_]

#: No trial's likelihood is below this.
LEAST_LIKELIHOOD = 1e-12
_NO_DRAWS = np.zeros(0)


class Design(NamedTuple):
    """What each predator was shown. There is a row for each prey shown, in order of trial."""

    first_trial: Whole  # of each predator, and then the number of trials
    first_row: Whole  # of each trial, and then the number of rows
    elapsed: Floats  # for each trial, since that predator's last
    prey: Whole  # for each row
    value: Floats  # for each row; NaN leaves the prey's own


class Outcome(NamedTuple):
    log_likelihoods: Floats  # for each predator
    attacked: Truths  # for each row
    expected: Floats  # for each row, the chance of an attack given the predator's past


class _Given(NamedTuple):
    naive: Floats
    state: Floats  # working space
    values: Floats  # each prey's own
    palatabilities: Floats  # NaN where it follows the value


@inline
def _look(rule: Own, given: _Given, design: Design, trial: int, expected: Floats) -> None:
    """Find the chance that each prey of the trial is attacked."""
    first, end, total = design.first_row[trial], design.first_row[trial + 1], 0.0
    for row in range(first, end):
        prey, value = design.prey[row], design.value[row]
        if math.isnan(value):
            value = given.values[prey]
        palatability = given.palatabilities[prey]
        if math.isnan(palatability):
            palatability = 1.0 if value > 0 else 0.0
        rule.prey[prey, VALUE], rule.prey[prey, PALATABILITY] = value, palatability
        expected[row] = call(rule, given.state, CHANCE, prey, 0.0, 0.0)
        total += expected[row]
    if end - first > 1:
        for row in range(first, end):
            expected[row] = expected[row] / total if total > 0 else 1 / (end - first)


@inline
def _decide(first: int, end: int, draw: float, outcome: Outcome) -> None:
    chosen = end - 1 if end - first > 1 else -1  # a choice has an attack, whatever the rounding
    for row in range(first, end):
        draw -= outcome.expected[row]
        if draw < 0:
            chosen = row
            break
    for row in range(first, end):
        outcome.attacked[row] = row == chosen


@kernel
def _replay(
    rule: Own, given: _Given, design: Design, predators: Whole, draws: Floats, outcome: Outcome
) -> None:
    """With a uniform draw for each trial the attacks are simulated, and otherwise they are read."""
    state = given.state
    for predator in predators:
        for i in range(len(state)):
            state[i] = given.naive[i]
        total = 0.0
        for trial in range(design.first_trial[predator], design.first_trial[predator + 1]):
            first, end = design.first_row[trial], design.first_row[trial + 1]
            if design.elapsed[trial] > 0:
                call(rule, state, FADE, 0, design.elapsed[trial], 0.0)
            _look(rule, given, design, trial, outcome.expected)
            if len(draws):
                _decide(first, end, draws[trial], outcome)
            likelihood, victim = 1 - outcome.expected[first], -1
            for row in range(first, end):
                if outcome.attacked[row]:
                    likelihood, victim = outcome.expected[row], design.prey[row]
                else:
                    call(rule, state, LEARN, design.prey[row], 0.0, 0.0)
            if victim >= 0:
                call(rule, state, LEARN, victim, 1.0, 1.0)
            total += math.log(max(likelihood, LEAST_LIKELIHOOD))
        outcome.log_likelihoods[predator] = total


class Experiment:
    """Predators that follow a `Rule` through a design. Threads cannot share one."""

    def __init__(self, parameters: Community, design: Design) -> None:
        self.design, self._parameters, self._changes = design, parameters, dict[str, float]()
        self._rule, naive = own.make(parameters, parameters)
        predator = parameters.predator.own_rule.naive(len(parameters.prey))
        self._record = self._rule.attributes.view(compiler.layout_of(predator))
        self._starts = np.array(state_starts(predator), object)
        prey = parameters.prey.values()
        palatabilities = np.array([one.palatability for one in prey], float)
        self._given = _Given(naive, naive.copy(), self._rule.prey[:, VALUE].copy(), palatabilities)

    def set(self, values: Mapping[str, float]) -> None:
        """Change parameters of the rule, or keys of the prey, with no new checks or compiling."""
        self._changes.update(values)
        for key, value in values.items():
            if key.startswith("predator."):
                self._record[name := key.removeprefix("predator.")] = value
                self._given.naive[self._starts == name] = value
                continue
            species, _, field = key.removeprefix("prey.").rpartition(".")
            index = list(self._parameters.prey).index(species)
            if field == "value":
                self._given.values[index] = value
            elif field == "palatability":
                self._given.palatabilities[index] = value
            else:
                changed = self._parameters.with_values({key: value})
                self._parameters, self._rule.prey[:] = changed, own.prey_table(changed, changed)

    def _run(self, attacked: Truths, predators: Whole | None, draws: Floats) -> Outcome:
        count = len(self.design.first_trial) - 1
        outcome = Outcome(np.zeros(count), attacked, np.empty(len(attacked)))
        chosen = np.arange(count) if predators is None else predators
        try:
            _replay(self._rule, self._given, self.design, chosen, draws, outcome)
        except own.Failed:
            raise self._explained() from None
        return outcome

    def _explained(self) -> InputError:
        own_rule: Any = self._parameters.predator.own_rule
        values = {name: self._record[name].item() for name in own_rule.values}
        error = own.explained(
            self._rule, own_rule._replace(values=values), list(self._parameters.prey)
        )
        tried = ", ".join(f"{key} = {value:.4g}" for key, value in self._changes.items())
        advice = (
            f" The fit was trying {tried}. Correct the rule, or narrow [ranges]." if tried else ""
        )
        return InputError(f"{str(error).rstrip('.')}.{advice}")

    def replay(self, attacked: Truths, predators: Whole | None = None) -> Outcome:
        """How likely these attacks are, for these predators or for all."""
        return self._run(attacked, predators, _NO_DRAWS)

    def simulate(self, rng: np.random.Generator) -> Outcome:
        draws = rng.random(len(self.design.elapsed))
        return self._run(np.zeros(len(self.design.prey), bool), None, draws)
