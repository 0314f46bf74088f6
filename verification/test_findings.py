"""The README's headlines hold at every nearby value, and the manual's script still runs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy import stats

import mimicry_abm as mimicry

script = SimpleNamespace(**runpy.run_path(Path(__file__).parent.parent / "docs" / "findings.py"))


def test_the_last_stable_k_is_unsafe_at_every_nearby_value():
    runs = 100
    risks = script.table(script.stable_yet_lost, runs)[["risk there", "with `full` predators"]]
    lost = (risks * runs / 100).round()
    assert (stats.binom.sf(lost - 1, runs, 0.05) < 0.05 / lost.size).all()


def test_search_images_cost_a_poor_mimic_at_every_nearby_value():
    assert (script.table(script.search_images)["k = 0.3"] < 0).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("finding", "safer", "riskier"),
    [
        ("bad_years", "`cv` 0.3", "`cv` 0.6"),
        ("learning", "`signal`, k = 0.5", "`signal`, k = 1"),
        ("learning", "`pavlovian`, k = 1", "palatability 0.2, k = 1"),
        ("model_lost", "`signal`, k = 0.2", "`signal`, k = 0.8"),
    ],
)
def test_the_other_findings_hold_at_the_defaults(finding, safer, riskier):
    runs = 100
    row = getattr(script, finding)(mimicry.Study("sun-ke", replicates=runs))
    counts = [[round(row[name]), runs - round(row[name])] for name in (safer, riskier)]
    assert stats.fisher_exact(counts, alternative="less").pvalue < 0.01
