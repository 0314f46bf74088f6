"""The systems, and the presets that ship with the package.

``presets/<family>/<system>.toml`` holds a system's defaults, and `_FAMILIES` names the modules of
each family. ``presets/studies/`` holds example studies.
"""

import difflib
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mimicry_abm.meanfield.errors import InputError

if TYPE_CHECKING:
    from mimicry_abm.meanfield.system import System

DEFAULT_SYSTEM = "sun-ke"
_FOLDER = Path(__file__).parent.parent / "presets"

# The module that defines `Parameters`, and for each engine the one that defines `simulate`.
_FAMILIES = {
    "community": (
        "meanfield.ode.system",
        {"numba": "abm.compiled.engine", "mesa": "abm.readable.engine"},
    ),
    **{
        name: (f"meanfield.other_systems.{name}", {"numba": f"abm.other_systems.{name}"})
        for name in ("kumazawa", "merilaita_kaitala", "seno_kohno")
    },
}


@cache
def presets() -> dict[str, Path]:
    """The file of every system and example study, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*/*.toml"), key=lambda p: p.stem)}


@cache
def preset(name: str) -> dict[str, Any]:
    """A preset's tables. They are shared, so do not change them."""
    return tomllib.loads(presets()[name].read_text(encoding="utf-8"))


def systems() -> list[str]:
    return [name for name, path in presets().items() if path.parent.name != "studies"]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them all."""
    spelling = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(word.casefold(), spelling, n=1):
        return f"Did you mean {spelling[near[0]]}?"
    return f"Choose from: {', '.join(spelling.values())}."


def system_name(given: Any) -> str:
    name = str(given).strip().casefold()
    if name not in systems():
        raise InputError(f"system = {given!r} is not known. {suggestion(name, systems())}")
    return name


def _modules(system: str) -> tuple[str, dict[str, str]]:
    return _FAMILIES[presets()[system].parent.name]


def parameter_class(system: str) -> "type[System]":
    return import_module(f"mimicry_abm.{_modules(system)[0]}").Parameters


def has_engine(system: str, engine: str) -> bool:
    return engine in _modules(system)[1]


def simulator(system: str, engine: str) -> Any:
    """The engine's ``simulate(parameters, job)``."""
    return import_module(f"mimicry_abm.{_modules(system)[1][engine]}").simulate
