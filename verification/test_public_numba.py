"""A real study gives the same runs through numba's public interface. Compiling takes minutes."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import mimicry_abm as mimicry

KEYS = {"size": 30, "horizon": 20, "replicates": 4, "sweep": {"predator.kind": ["holling", "full"]}}
# The internals pass their trial, and then fail on a step that only the engines use.
FAILING = f"""
import sys, numba, numba.core.compiler as compiler, pytest
import mimicry_abm as mimicry

def changed(*arguments, real=compiler.compile_extra, **keywords):
    if len(arguments) > 7 and arguments[2].__name__ == "random_bits":
        raise numba.TypingError("numba has changed")
    return real(*arguments, **keywords)

compiler.compile_extra = changed
with pytest.warns(UserWarning, match="public interface"):
    mimicry.run(mimicry.Study(**{KEYS}), sys.argv[1], workers=1, report=False)
"""
FORCED = f"""
import sys
import mimicry_abm as mimicry
mimicry.run(mimicry.Study(**{KEYS}), sys.argv[1], workers=1, report=False)
assert "mimicry_abm.meanfield.jit.linking" not in sys.modules
"""


@pytest.mark.parametrize(
    ("script", "switches"),
    [(FAILING, {}), (FORCED, {"MIMICRY_PUBLIC_NUMBA": "1", "NUMBA_BOUNDSCHECK": "1"})],
    ids=["after a failure", "forced, with bounds checked"],
)
def test_a_study_is_the_same_without_numbas_internals(script, switches, tmp_path):
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | switches
    subprocess.run([sys.executable, "-c", script, tmp_path / "out"], env=empty_cache, check=True)
    public, usual = mimicry.load(tmp_path / "out"), mimicry.run(mimicry.Study(**KEYS))
    assert (usual.runs["events"] > 1000).all()
    pd.testing.assert_frame_equal(public.runs, usual.runs, check_exact=True)
    pd.testing.assert_frame_equal(public.summary, usual.summary, check_exact=True)
