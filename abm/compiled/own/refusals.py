"""Why a method cannot be compiled, in the user's terms and with their own line."""

import re
from types import CodeType, FunctionType

from mimicry_abm.abm.own.calls import place
from mimicry_abm.abm.own.rule import PreyMet

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_PLACE = re.compile(r'File "(.+)", line (\d+)|(?:During: .* at|Raised from) (.+) \((\d+)\)')
UNDECLARED = (
    "self.{} is in neither `parameters` nor `state`. A constant or a helper belongs in the module, "
    "and a helper may take self as an argument"
)

# What numba says, and what that means here.
_MEANINGS = {
    r"Field '(\w+)' was not found|Unknown attribute '(\w+)' of type Record": UNDECLARED,
    r"Unknown attribute '(\w+)' of type PreyMet": (
        "prey.{} does not exist. A prey has " + ", ".join(PreyMet._fields)
    ),
    r"(?:[gs]etitem\([^\n]*\), |range\((?:\w+, )*)float64": (
        "an index or a count must be a whole number, and all state is held as floats. Use int(...)"
    ),
    r"[gs]etitem\((?:float|int)64,": "one number has no items. Declare state with per_prey(...)",
    r"readonly array|Cannot modify readonly": "constants and prey cannot be changed",
    r"(?:No conversion from|Cannot cast) .* to float64": "a single number is needed here",
    r"yield in a closure": "a generator needs square brackets around it, or a loop",
    r"IMPORT_NAME": "imports belong at the top of the module",
}


class Refusal(Exception):
    """What is wrong at a line of the user's code."""

    def __init__(self, problem: str, code: CodeType, line: int | None) -> None:
        super().__init__(f"{place(code.co_filename, line or code.co_firstlineno)}: {problem}")


def from_numba(error: Exception, functions: list[FunctionType]) -> Refusal:
    """The gist of an error in compiling the first of the user's `functions`."""
    text = _COLOUR.sub("", str(error))
    problem = "compiled code cannot do this"
    for pattern, meaning in _MEANINGS.items():
        if found := re.search(pattern, text):
            problem = meaning.format(*filter(None, found.groups()))
            break
    codes = {function.__code__.co_filename: function.__code__ for function in functions}
    for found in _PLACE.finditer(text):  # the innermost comes first
        file, line = filter(None, found.groups())
        for name, code in codes.items():
            if name.endswith(file.lstrip("./")):  # numba may give a relative path
                return Refusal(problem, code, int(line))
    return Refusal(problem, functions[0].__code__, None)
