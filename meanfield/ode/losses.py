"""When the ODE first loses each species (`rates.presence`), also between the recorded times."""

import math
from collections.abc import Collection

import numpy as np

from mimicry_abm.meanfield.jit.kernels import Records, subroutine
from mimicry_abm.meanfield.system import Floats

_LOSS = np.dtype(
    [
        ("first", "i8"),  # where the species' classes begin and end in a state
        ("end", "i8"),
        ("floor", "f8"),
        ("density", "f8"),  # as last noted, at `time`
        ("time", "f8"),
        ("lost_at", "f8"),
    ]
)

#: For a run that looks for no losses.
NO_LOSSES = np.zeros(0, _LOSS)


def make_losses(floors: Floats, start: Floats, places: Collection[slice]) -> Records:
    """Founders are present however few, so they count as at the floor until they are judged."""
    losses = np.zeros(len(floors), _LOSS)
    losses["first"] = [classes.start for classes in places]
    losses["end"] = [classes.stop for classes in places]
    losses["floor"], losses["lost_at"] = floors, np.nan
    losses["density"] = np.where(start > 0, np.maximum(start, floors), 0)
    return losses


@subroutine
def note_losses(losses: Records, time: float, state: Floats) -> None:
    """Date any first fall through a floor since the last call, by linear interpolation."""
    for i in range(len(losses)):
        loss, density = losses[i], 0.0
        for j in range(loss["first"], loss["end"]):
            density += state[j]
        if density < loss["floor"] <= loss["density"] and math.isnan(loss["lost_at"]):
            share = (loss["density"] - loss["floor"]) / (loss["density"] - density)
            loss["lost_at"] = loss["time"] + share * (time - loss["time"])
        loss["density"], loss["time"] = density, time
