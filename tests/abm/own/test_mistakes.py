"""A mistake in a rule is explained with the user's line, and an edited rule is compiled anew."""

import runpy
import sys
import types

import numpy as np
import pytest
from communities import community

import mimicry_abm as mimicry
from mimicry_abm.abm.compiled.trials import Design, Experiment
from mimicry_abm.abm.own.checks import with_rule
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.experiments.running.own_code import describe
from mimicry_abm.experiments.running.own_predator import with_predator

SOURCE = """import math, random
import mimicry_abm as mimicry
TABLE = dict(a=1)
def twice(x):
    return 2 * x.real_part
def forever(x):
    return forever(x)
class Mine(mimicry.Rule):
    parameters = dict(rate=0.5)
    state = dict(p=mimicry.per_prey(0.5), last=0)
    def chance(self, prey):
        {chance}
        return self.p[prey.index]
    def learn(self, prey, attacked, killed):
        {learn}
    def fade(self, elapsed):
        {fade}
"""
LINES = {"chance": 12, "learn": 15, "fade": 17}


@pytest.fixture
def written(tmp_path):
    def rule(**lines):
        (file := tmp_path / "mine.py").write_text(
            SOURCE.format(**dict.fromkeys(LINES, "pass") | lines)
        )
        return runpy.run_path(str(file))["Mine"]

    return rule


def chances(rule, **values):
    """In compiled code, of one predator that attacks the first prey in three trials."""
    design = Design(
        np.array([0, 3]), np.arange(4), np.ones(3), np.zeros(3, int), np.full(3, np.nan)
    )
    parameters = with_rule(community(), OwnRule.of(rule, values))
    return Experiment(parameters, design).replay(np.ones(3, bool)).expected.tolist()


@pytest.mark.parametrize(
    ("step", "line", "message"),
    [
        ("chance", "x = self.rat", "self.rat is in neither"),
        ("chance", "x = prey.name", "prey.name does not exist. A prey has index"),
        ("chance", "x = self.p[self.last]", r"Use int\(...\)"),
        ("chance", "x = self.last[prey.index]", "per_prey"),
        ("chance", "x = random.random()", "random numbers"),
        ("chance", "x = TABLE['a']", "TABLE is not a number"),
        ("chance", "x = math.expo(1)", "math.expo is not defined"),
        ("chance", "x = f'{prey.k:.2f}'.split()[5] + 1", "cannot"),
        ("learn", "self.p.flat[9] = 1", "cannot be checked"),
        ("learn", "self.rate = 0.1", "rate is not in `state`"),
        ("learn", "self.p = prey.resemblance", "a number for each prey"),
        ("learn", "prey.resemblance[0] = 2", "cannot be changed"),
        ("learn", "self.last = self.chance(prey)", "a helper may take self"),
    ],
)
def test_what_cannot_be_compiled_is_refused_before_any_run(written, step, line, message):
    with pytest.raises(mimicry.InputError, match=message) as refusal:
        with_predator("sun-ke", written(**{step: line}))
    text = str(refusal.value)
    assert f"Mine.{step}" in text and f"line {LINES[step]} of mine.py, `{line}`" in text
    assert 'engine = "mesa"' in text and len(text) < 500 and "numba" not in text


@pytest.mark.parametrize(("line", "place"), [("twice(1.0)", "line 5"), ("forever(1)", "line 7")])
def test_a_mistake_in_a_helper_has_the_helpers_line(written, line, place):
    with pytest.raises(mimicry.InputError, match=f"{place} of mine.py"):
        with_predator("sun-ke", written(chance=line))


def test_mesa_runs_what_cannot_be_compiled(written):
    rule = written(learn="self.p[prey.index] = self.chance(prey) / (1 + TABLE['a'])")
    model = mimicry.MimicryModel(predator_class=rule, size=3, seed=1, start="initial")
    predator, prey = mimicry.Predator(model), model.prey["model"]
    predator.learn(prey, attacked=False)
    assert predator.attack_probability(prey) == 0.25


class Faulty(mimicry.Rule):
    parameters = {"fault": 0}
    state = {"p": mimicry.per_prey(0.5), "meals": 0}

    def chance(self, prey):
        if self.fault == 1:
            return 1.5
        return self.p[prey.index + 1000 * (self.fault == 2)]

    def learn(self, prey, attacked, killed):
        self.meals += 1
        if self.fault == 3:
            self.p[len(self.p)] = 1
        if self.fault == 4 and self.meals == 2:
            raise ValueError("too full")
        if self.fault == 5:
            self.p[0] = 1 / (self.meals - 1)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (
            1,
            r"Faulty.chance \(line \d+ of test_m.* returned 1.5 for (mimic|model|alternative)",
        ),
        (2, r"Faulty.chance failed at .*`return self.p.*IndexError"),
        (3, r"Faulty.learn failed at .*`self.p\[len.*IndexError"),
        (4, r"`raise ValueError.*ValueError: too full"),
        (5, r"`self.p\[0\] = 1 /.*ZeroDivisionError"),
    ],
)
def test_a_failure_has_the_same_message_in_both_engines(fault, message):
    with pytest.raises(mimicry.InputError, match=message):
        chances(Faulty, fault=fault)
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.MimicryModel(
            predator_class=Faulty, fault=fault, size=10, seed=1, start="initial"
        ).step()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ({"learn": "self.last = self.p"}, "learn .* several numbers"),
        ({"learn": "range(self.rate)"}, "line 15 .* TypeError"),
        ({"chance": "self.last += 1"}, "chance .* changes the predator's state"),
        ({"fade": "self.p[0] *= 1 - 0.1 * elapsed"}, "fade .* these must agree"),
    ],
)
def test_a_rule_on_which_the_engines_would_differ_is_refused(written, lines, message):
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.run({"engine": "mesa"}, predator_class=written(**lines))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"learn": mimicry.Rule.learn}, r"needs a method learn\(self, prey, attacked, killed\)"),
        ({"learn": lambda self, prey, attacked: None}, "must be a plain method"),
        ({"fades": lambda self, elapsed: None}, "Did you mean fade"),
        ({"__init__": lambda self: None}, "Declare `parameters` and `state`"),
        ({"parameters": {"mortality": 1}}, "a built-in key"),
        ({"parameters": {"meals": 1}}, "both a parameter and"),
        ({"parameters": {"rates": [1, 2]}}, "Use a number"),
        ({"state": {"p": [0.5, 0.5]}}, "inside per_prey"),
        ({"state": {"chance": 0}}, "already an attribute"),
    ],
)
def test_a_wrong_declaration_is_refused(body, message):
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.Study(predator_class=type("Mine", (Faulty,), body))


STEPS, FLOOR = [0.1, 0.2], 0.0
helpers = sys.modules["helpers_of_a_rule"] = types.ModuleType("helpers_of_a_rule")
helpers.shift = lambda x: x


class Edited(mimicry.Rule):
    def chance(self, prey):
        return helpers.shift(FLOOR + STEPS[1])

    def learn(self, prey, attacked, killed):
        pass


def test_an_edited_constant_or_function_neither_runs_as_the_old_nor_shares_its_digest(monkeypatch):
    digests = {describe(Edited)}
    assert chances(Edited)[0] == 0.2
    monkeypatch.setitem(globals(), "STEPS", [0.1, 0.25])
    digests.add(describe(Edited))
    assert chances(Edited)[0] == 0.25
    monkeypatch.setattr(helpers, "shift", lambda x: x + 0.5)
    digests.add(describe(Edited))
    assert chances(Edited)[0] == 0.75 and len(digests) == 3
