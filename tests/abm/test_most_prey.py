"""Both engines and the ODE at the limit on prey."""

import numpy as np
from agreement import job
from rings import large_ring

from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.readable import engine as readable
from mimicry_abm.meanfield.community import MAX_PREY

TIMES = np.array([0, 0.1])


def test_the_compiled_engine_follows_the_ode():
    """No individual has over 20 events in a unit of time, which bounds a count's variance."""
    parameters, size, runs = large_ring("holling", MAX_PREY - 3), 61_000, 8
    assert len(parameters.prey) >= 64
    species, scale = len(parameters.species), parameters.scale(size)
    start, end = parameters.solve(TIMES)[:, :species] * scale
    records = compiled.simulate(parameters, job(runs, 1, size, TIMES)).records
    counts = records[:, -1, :species].mean(axis=0) * scale
    error = np.sqrt(20 * TIMES[-1] * start / runs)
    assert np.all(np.abs(counts - end) < 4 * error)
    assert np.any(np.abs(start - end) > 6 * error)  # standing still would not pass


def test_both_engines_record_every_prey_and_image():
    parameters = large_ring("full", MAX_PREY - 3)
    for engine in (compiled, readable):
        row = engine.simulate(parameters, job(1, 1, 20, [0, 0.5])).records[0, -1]
        found = dict(zip(parameters.columns, row, strict=True))
        assert np.isfinite(row).all() and found["attack_mimic00"] == 1
        assert 0 < sum(found[f"image_{name}"] for name in parameters.members) <= 1
