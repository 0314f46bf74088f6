"""Individual predators that learn, beside the ODEs of mimicry theory.

The names in ``__all__`` are the public interface. Each loads on first use, so that importing
the package, and ``mimicry --help``, stay quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "InputError": "meanfield.errors",
    "Results": "experiments.results",
    "Study": "experiments.study",
    "load": "experiments.results",
    "run": "experiments.runner",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
