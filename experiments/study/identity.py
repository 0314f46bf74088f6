"""What makes two runs the same: the values that seed and name a point, and the code that runs it.

A key that release 0.1.0 had always counts. Any later key counts only away from its default, so
adding one reseeds no study and renames no point. The default is the value in the system's preset,
or else the field's own.
"""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mimicry_abm.experiments.study.keys import nested
from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.settings import Settings


def _keys(plain: str, **tables: Any) -> dict[str, Any]:
    return {**{key: {} for key in plain.split()}, **tables}


# The keys of release 0.1.0. Never add to them. The community's prey share one set of keys.
_SETTINGS = _keys(
    "engine seed size horizon record_every discard threshold keep_trajectories individuals"
)
_COMMUNITY = _keys(
    "scheme start recognition sigma",
    predator=_keys(
        "kind pace search_rate mortality crowding initial memory prior newborn learn_from boost "
        "forget_attraction forget_aversion"
    ),
    prey=_keys(
        "role k sigma value handling recruitment growth capacity turnover flux supply initial "
        "survival handling_survived competition"
    ),
)
_KUMAZAWA = _keys("initial capacity competition birth death turnover predation")
_SENO_KOHNO = _keys("initial growth crowding")
_RESIDENT = _keys("initial growth value detectability")
_PARAMETERS = {
    **dict.fromkeys(("sun-ke", "sun-ke-ring", "kikuchi"), _COMMUNITY),
    "kumazawa": _keys("mortality", prey={"model": _KUMAZAWA, "mimic": _KUMAZAWA}),
    "seno-kohno": _keys(
        "days day day_length",
        predator=_keys("density boost keep_attraction keep_aversion"),
        prey={"model": _SENO_KOHNO, "mimic": _SENO_KOHNO},
    ),
    "merilaita-kaitala": _keys(
        "settle mutant_share",
        predator=_keys("initial learning steepness"),
        prey={
            "reference": _RESIDENT,
            "cryptic": _RESIDENT,
            "aposematic": _keys("growth value detectability"),
        },
    ),
}


def _canonical(value: Any, default: Any, first_keys: Mapping[str, Any]) -> Any:
    """The part of `value` that counts, as plain data in which 1, 1.0 and 1e0 are the same."""
    if isinstance(value, BaseModel):
        counted = {}
        for key, field in type(value).model_fields.items():
            item = getattr(value, key)
            usual = getattr(default, key, field.get_default(call_default_factory=True))
            if (item is not None) if key in first_keys else (item != usual):
                counted[key] = _canonical(item, usual, first_keys.get(key, {}))
        return counted
    if isinstance(value, dict):
        usual = default if isinstance(default, dict) else {}
        return {key: _canonical(item, usual.get(key), first_keys) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item, None, {}) for item in value]
    return value if value is None or isinstance(value, str) else float(value) + 0.0


@cache
def _defaults(system: str, table: type[BaseModel]) -> BaseModel:
    preset = nested(Layers([{"system": system}]).values)
    return table.model_validate({key: preset[key] for key in table.model_fields if key in preset})


def counted_values(system: str, table: BaseModel) -> dict[str, Any]:
    """The values among a point's parameters, or its settings, that seed or name it."""
    first_keys = _SETTINGS if isinstance(table, Settings) else _PARAMETERS.get(system, {})
    return _canonical(table, _defaults(system, type(table)), first_keys)


@cache
def source_digest(*modules: str) -> str:
    """A digest of these modules or subpackages: two installs from git can share a version."""
    digest = hashlib.sha256()
    for name in modules:
        module = import_module(f"mimicry_abm.{name}")
        folders = getattr(module, "__path__", ())
        files = [file for folder in folders for file in Path(folder).rglob("*.py")]
        for file in sorted(files or [Path(str(module.__file__))], key=Path.as_posix):
            if not file.name.startswith(".") and not file.parent.name.startswith("."):
                digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


def simulation_code() -> str:
    """A digest of the code that makes the runs. Reports and commands are no part of it."""
    own = (
        "running.chunks",
        "running.generators",
        "running.similarity",
        "study.identity",
        "study.point",
        "study.settings",
    )
    return source_digest("abm", "meanfield", *(f"experiments.{name}" for name in own))
