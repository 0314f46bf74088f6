"""The ODE as the limit: convergence, the extended ODE, linear noise and the split of the gap.

A tolerance of one interval's width is about four standard errors.
"""

import numpy as np
import pytest
from communities import community, random_community
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm import Study
from mimicry_abm.meanfield.ode.attractors import find_attractor
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.stability.continuation import Diagram, varying
from mimicry_abm.meanfield.stability.equilibria import equilibria

HOLLING = Study("sun-ke", predator={"kind": "holling"})
SPECIES = ("mimic", "model", "alternative", "predator")


def shown(plot, answer):
    """Keep an answer's figures and print its findings, which ``pytest -s`` shows."""
    for figure in answer.figures().values():
        plot(figure=figure)
    print(answer)
    return answer


def width(rows, column):
    return rows[f"{column}_high"] - rows[f"{column}_low"]


def converging(study, runs):
    return mimicry.convergence(study, sizes=list(runs), replicates=list(runs.values()))


def test_the_error_of_one_run_falls_as_the_root_of_size(plot):
    answer = converging(HOLLING.set(horizon=60), {300: 40, 1000: 20, 3000: 10, 10000: 6, 30000: 6})
    fits = shown(plot, answer).table.query("error == 'rms'")
    assert len(fits) == 4 and ((fits["slope"] + 0.5).abs() < 0.1).all()


def test_the_bias_of_the_mean_falls_as_one_over_size(plot):
    # At k = 0.6 fluctuations of these sizes seldom meet a switch, which would add its own bias.
    answer = converging(HOLLING.set(k=0.6, horizon=400, discard=0.05), {200: 96, 400: 48, 800: 24})
    fits = shown(plot, answer).table.query("error == 'bias'").dropna()
    assert len(fits) and ((fits["slope"] + 1).abs() < width(fits, "slope")).all()
    assert (fits["slope_high"] < -0.5).any()


def test_a_cycle_converges_in_mean_amplitude_and_period(plot):
    answer = converging(HOLLING.set(k=0.1), {300: 40, 1000: 8, 3000: 6, 10000: 30})
    errors = shown(plot, answer).tables["errors"]
    mimic = errors.query("species == 'mimic'").set_index(["size", "measure"])
    cycle = find_attractor(community(k=0.1))
    assert mimic.at[(10000, "period"), "limit"] == pytest.approx(cycle.period, rel=0.005)
    assert mimic.at[(10000, "mean"), "limit"] == pytest.approx(cycle.mean[0], rel=0.005)
    assert (mimic.loc[10000, "rms"] < 0.05).all()
    assert (mimic.loc[10000, "rms"] < mimic.loc[300, "rms"] / 2).all()


@pytest.mark.parametrize(
    ("kind", "pace", "size"),
    [("informed", 1, 4000), ("search-image", 1, 4000), ("search-image", 30, 6000)],
)
def test_the_extended_ode_is_the_limit_and_the_plain_one_is_not(plot, kind, pace, size):
    predator = {"kind": kind, "pace": pace}
    study = Study(
        "sun-ke", start="initial", size=size, horizon=12, replicates=20, predator=predator
    )
    table = shown(plot, mimicry.large_size_limit(study)).tables["trajectories"].iloc[1:]
    scores = {"limit": [], "ode": []}
    for name in SPECIES:
        column = f"abm_density_{name}"
        error = width(table, column) / (2 * stats.t.ppf(0.975, 19))
        for theory, found in scores.items():
            found.append(((table[column] - table[f"{theory}_density_{name}"]) / error).abs().max())
    critical = stats.t.isf(0.001 / (2 * len(table) * len(SPECIES)), 19)
    print(scores, critical)
    assert max(scores["limit"]) < critical < max(scores["ode"])


def test_learning_approaches_the_ode(plot):
    study = Study("sun-ke", size=200, horizon=80, replicates=8, predator={"kind": "learning"})
    answer = mimicry.convergence(study, "learning", paces=[10, 50, 250], memories=[0.3])
    errors = shown(plot, answer).tables["errors"].set_index(["pace", "species"])
    print(errors[["bias", "bias_low", "bias_high", "excess", "excess_low", "excess_high"]])
    slow, fast = errors.loc[10], errors.loc[250]
    for name in ("model", "alternative", "predator"):
        assert abs(slow.at[name, "excess"]) > width(slow, "excess")[name]
        assert abs(fast.at[name, "bias"]) < abs(slow.at[name, "bias"]) / 2


@pytest.mark.parametrize(
    ("kind", "size", "horizon"), [("holling", 2000, 550), ("search-image", 1000, 120)]
)
def test_linear_noise_predicts_covariances_and_spectra(plot, kind, size, horizon):
    study = Study("sun-ke", size=size, horizon=horizon, discard=20 / horizon, replicates=32)
    tables = shown(plot, mimicry.linear_noise(study, kind=kind)).tables
    summary, pairs = tables["fluctuations"].set_index("species"), tables["covariance"]
    spread = np.sqrt(summary["variance"])
    unit = spread[pairs["species"]].to_numpy() * spread[pairs["other"]].to_numpy()
    allowed = 0.1 if kind == "holling" else width(pairs, "simulated") / unit
    print(summary[["ratio", "ratio_low", "ratio_high"]])
    assert ((pairs["simulated"] - pairs["predicted"]).abs() / unit < allowed).all()
    for name, spectrum in tables["spectrum"].groupby("species"):
        ratio = (spectrum["simulated"] / spectrum["predicted_as_recorded"]).to_numpy()
        bands = [band.mean() for band in np.array_split(ratio, 4)]
        print(name, np.round(bands, 3))
        np.testing.assert_allclose(bands, 1, atol=0.1 if kind == "holling" else 0.25)
    power = tables["spectrum"].query("species == 'predator'").set_index("frequency")["simulated"]
    peak = 1 / summary.at["predator", "peak_period"]
    assert power.loc[0.8 * peak : 1.2 * peak].mean() > 1.3 * power.loc[: 0.4 * peak].mean()


def test_the_kinds_behind_the_gap_match_a_separate_implementation(plot):
    expected = {  # means at size 300 and their standard errors, over 40 replicates
        "holling": ([4.385, 8.357, 4.245, 27.18], [0.023, 0.005, 0.030, 0.05]),
        "informed": ([4.376, 8.353, 4.214, 27.22], [0.019, 0.006, 0.021, 0.04]),
        "learning": ([4.499, 8.221, 5.980, 25.36], [0.023, 0.006, 0.070, 0.09]),
        "search-image": ([4.050, 8.591, 4.024, 27.19], [0.014, 0.005, 0.015, 0.03]),
        "full": ([4.062, 8.479, 4.807, 26.39], [0.017, 0.005, 0.037, 0.05]),
    }
    kinds = shown(plot, mimicry.gap(Study("sun-ke", size=300, replicates=12))).tables["kinds"]
    for kind, (means, errors) in expected.items():
        found = kinds.loc[kinds["kind"] == kind, "abm_mean"]
        assert (np.abs(found - means) < 4 * np.sqrt(1 + 40 / 12) * np.array(errors)).all()


def test_eigenvalues_agree_with_disturbed_orbits_in_random_communities(plot):
    growths, spreads = [], []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        parameters = random_community(rng)
        for found in equilibria(parameters):
            if abs(found.growth) > 0.02:
                nudge = 1e-5 * rng.random(len(found.densities)) * (parameters.initial > 0)
                times = np.linspace(15, 20, 6) / min(abs(found.growth), 1)
                orbit = integrate(parameters, found.densities + nudge, times)[:, : len(nudge)]
                growths.append(np.clip(found.growth, -1, 1))
                spreads.append(np.log10(np.abs(orbit - found.densities).max() / 1e-5 + 1e-9))
    axis = plot()[0, 0]
    axis.scatter(growths, spreads, s=8)
    axis.axvline(0, color="0.5")
    axis.axhline(0, color="0.5")
    axis.set(xlabel="leading real part", ylabel="log10 growth of a nudge")
    assert 5 < sum(np.array(growths) > 0) < len(growths) - 50
    np.testing.assert_array_equal(np.sign(growths), np.sign(spreads))


def test_stable_ranges_agree_with_orbits(plot):
    shown(plot, mimicry.stability("kikuchi"))
    vary = varying(community("kikuchi", k=0.7), "prey.alternative.flux")
    ranges = Diagram(vary, 0.1, 3).stable_ranges
    for flux in (0.2, 0.4, 0.8, 1.5, 2.0):
        stable = any(low <= flux <= high for low, high in ranges)
        assert stable == (find_attractor(vary(flux)).kind == "equilibrium") == (flux in (0.2, 2.0))
