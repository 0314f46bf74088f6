"""The exact scheme on harsh communities, most with a palatable mimic at k of 0.999 or more."""

import time

import numpy as np
from communities import community, harsh_community

from mimicry_abm.meanfield.ode import solver


def test_none_fails_or_takes_over_five_seconds(plot):
    """Each is solved to its attractor, and for 100 units of time from there."""
    times, seconds = np.arange(101.0), []
    community().solve(times)  # compiling is not counted
    for seed in range(2000):
        parameters, began = harsh_community(np.random.default_rng(seed)), time.process_time()
        assert np.isfinite(parameters.solve(times)).all(), seed
        seconds.append(time.process_time() - began)
    ((axis,),) = plot()
    axis.hist(np.log10(seconds), bins=50)
    axis.set(xlabel="log₁₀ seconds of CPU", ylabel="communities")
    print("median", np.median(seconds), "slowest", np.argmax(seconds), max(seconds))
    assert np.flatnonzero(np.array(seconds) > 5).tolist() == []


def test_they_agree_with_fine_fixed_steps():
    """Each stretch starts on the exact orbit, early and late, so that chaos cannot excuse a gap."""
    starts, span, gaps = np.array([2.0, 10, 40, 300]), np.array([0.5]), {}
    for seed in range(300):
        parameters = harsh_community(np.random.default_rng(seed))
        times, species = np.add.outer(starts, [0, *span]).ravel(), len(parameters.species)
        path = solver.integrate(parameters, parameters.initial, times)[:, :species]
        for start, state, end in zip(starts, path[::2], path[1::2], strict=True):
            for step in (1e-4, 1e-5, 1e-6):
                fixed = solver.fixed_steps(parameters, state, span, step=step, grid=0)[0, :species]
                # The solver controls the relative error only of densities above 1e-100.
                gaps[seed, start] = np.abs(np.log((fixed + 1e-90) / (end + 1e-90))).max()
                if gaps[seed, start] < 3e-4:
                    break
    print("median, 99% and largest gap", np.quantile(list(gaps.values()), [0.5, 0.99, 1]))
    assert {where: gap for where, gap in gaps.items() if not gap < 1e-3} == {}
