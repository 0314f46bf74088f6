"""When the ODE first loses each species (`rates.presence`), also between the recorded times."""

import math

import numpy as np

from mimicry_abm.meanfield.jit.kernels import Records, subroutine
from mimicry_abm.meanfield.system import Floats

# `density` and `time` are those last noted.
_LOSS = np.dtype([(name, "f8") for name in ("floor", "density", "time", "lost_at")])

#: For a run that looks for no losses.
NO_LOSSES = np.zeros(0, _LOSS)


def make_losses(floors: Floats, start: Floats) -> Records:
    """Founders are present however few, so they count as at the floor until they are judged."""
    losses = np.zeros(len(floors), _LOSS)
    losses["floor"], losses["lost_at"] = floors, np.nan
    losses["density"] = np.where(start > 0, np.maximum(start, floors), 0)
    return losses


@subroutine
def note_losses(losses: Records, time: float, state: Floats) -> None:
    """Date any first fall through a floor since the last call, by linear interpolation."""
    for i in range(len(losses)):
        loss = losses[i]
        if state[i] < loss["floor"] <= loss["density"] and math.isnan(loss["lost_at"]):
            share = (loss["density"] - loss["floor"]) / (loss["density"] - state[i])
            loss["lost_at"] = loss["time"] + share * (time - loss["time"])
        loss["density"], loss["time"] = state[i], time
