"""The settings in the user's environment that change how kernels are compiled."""

import os

import numba

from mimicry_abm.meanfield.errors import InputError

PUBLIC_SWITCH = "MIMICRY_PUBLIC_NUMBA"
#: Whether the user has asked that steps be compiled through numba's public interface.
PUBLIC_ONLY = os.environ.get(PUBLIC_SWITCH, "").lower() not in ("", "0", "false", "no", "off")

# Numba's names for the settings of its NUMBA_ variables.
_DEBUGGING = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_JIT", "EXTEND_VARIABLE_LIFETIMES")
_TUNING = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML", "DEBUG_NRT")


def _setting(name: str) -> object:
    return getattr(numba.config, name, None)


def internals_allowed() -> bool:
    """Steps that are compiled through the internals would ignore numba's debugging switches."""
    debugging = any(map(_setting, _DEBUGGING)) or _setting("OPT") != 3
    return not (PUBLIC_ONLY or debugging)


def in_force() -> str:
    """The settings that machine code depends on. Numba's own cache takes no account of them."""
    return repr([PUBLIC_ONLY, *map(_setting, _DEBUGGING + _TUNING)])


def compiler_is_off() -> bool:
    return bool(_setting("DISABLE_JIT"))


def require_compiler() -> None:
    if compiler_is_off():
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but mimicry-abm's equations and engines work only when "
            'compiled. Unset it and start Python again. To debug a predator, use engine = "mesa".'
        )
