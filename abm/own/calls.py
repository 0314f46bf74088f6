"""Call a rule's methods as plain Python, and explain any mistake with the user's own line."""

import linecache
import traceback
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mimicry_abm.abm.own.rule import PreyMet, Rule
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.rates.search_image import resemblance
from mimicry_abm.meanfield.system import Floats

#: A chance may pass 0 or 1 by this much, through rounding.
ROUNDING = 1e-9
CHANGES_STATE = (
    "changes the predator's state, but is also called for the records. Make the change in learn."
)


def prey_met(parameters: Community, innate: Community, densities: Floats) -> list[PreyMet]:
    """Each prey as a rule is told of it. `innate` holds the values that the run began with."""
    alike, model = resemblance(parameters), len(parameters.mimics)
    alike.flags.writeable = False
    return [
        PreyMet(
            index=i,
            k=float(alike[i, model]),
            in_complex=i <= model,
            value=float(prey.value),
            handling=float(prey.handling),
            palatability=float(innate.prey[name].effective_palatability),
            density=float(densities[i]),
            resemblance=alike[i],
        )
        for i, (name, prey) in enumerate(parameters.prey.items())
    ]


def place(file: str, line: int | None) -> str:
    """A line of the user's code, with its text if that can be found."""
    text = linecache.getline(file, line or 0).strip()
    where = f"line {line} of {Path(file).name}"
    return f"{where}, `{text}`" if text else where


def place_of_method(rule_class: Any, step: str) -> str:
    code = getattr(getattr(rule_class, step), "__code__", None)
    return "an unknown line" if code is None else place(code.co_filename, code.co_firstlineno)


def mistake(rule_class: Any, step: str, problem: str) -> InputError:
    """An error in a method as a whole."""
    where = place_of_method(rule_class, step)
    return InputError(f"{rule_class.__name__}.{step} ({where}) {problem}")


def call(rule: Rule, step: str, *arguments: Any) -> Any:
    """Call the method named `step`. As in compiled code, a division by zero is an error."""
    try:
        with np.errstate(divide="raise", invalid="raise"):
            return getattr(rule, step)(*arguments)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        first = frames[min(1, len(frames) - 1)]  # the method's, which follows this function's
        last = [frame for frame in frames if frame.filename == first.filename][-1]
        raise InputError(
            f"{type(rule).__name__}.{step} failed at {place(last.filename, last.lineno)}: "
            f"{type(error).__name__}: {error}"
        ) from error


def checked_chance(rule: Rule, prey: PreyMet, species: str) -> float:
    chance = call(rule, "chance", prey)
    if not (isinstance(chance, Real | np.bool_) and -ROUNDING <= float(chance) <= 1 + ROUNDING):
        held = ", ".join(f"{name} = {value}" for name, value in vars(rule).items())
        problem = f"returned {chance} for {species} (index {prey.index}), and must be from 0 to 1."
        raise mistake(type(rule), "chance", f"{problem} The predator had {held or 'no state'}.")
    return min(max(float(chance), 0.0), 1.0)
