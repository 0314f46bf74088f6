"""Survival statistics, stopping rules and adaptive searches keep their stated error rates."""

import numpy as np
import pytest
from birth_death import exact_risk, lone_prey
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.statistics import stopping, survival_curves
from mimicry_abm.analysis.statistics.sequential_tests import Crossing, LossCount


def check_coverage(axes, hits):
    """`hits` has, for each case, whether each interval held the truth."""
    for place, own in enumerate(hits.values()):
        low, high = stats.binomtest(int(np.sum(own)), len(own)).proportion_ci(0.999)
        axes.plot([low, high], [place] * 2, color="C0")
        axes.plot(np.mean(own), place, "o", color="C0")
    axes.axvline(0.95, color="C3", ls="--")
    axes.set_yticks(range(len(hits)), list(hits))
    axes.set_xlabel("coverage, with its 99.9% interval")
    print({name: round(float(np.mean(own)), 3) for name, own in hits.items()})
    for name, own in hits.items():
        assert stats.binom.cdf(np.sum(own), len(own), 0.95) > 1e-4, name


def test_survival_curves_follow_the_master_equation(plot):
    ((axes,),) = plot()
    study = lone_prey(8, turnover=2, horizon=20, record_every=20, replicates=20_000)
    steps = mimicry.survival(study, thresholds=[0, 1, 3], workers=1).tables["curves"]
    times = np.linspace(0, 20, 81)
    for threshold, curve in steps.query("loss_of == 'model'").groupby("threshold"):
        exact = 1 - exact_risk(8, times, 2, threshold)
        found = curve["survival"].to_numpy()[np.searchsorted(curve["time"], times, "right") - 1]
        axes.plot(times, found, lw=3, alpha=0.5, label=f"threshold {threshold}")
        axes.plot(times, exact, "k--", lw=1)
        assert np.abs(found - exact).max() < stats.kstwo.isf(1e-4, 20_000)
    axes.set(xlabel="time", ylabel="share surviving (dashes: exact)")
    axes.legend()


def test_survival_intervals_cover_under_censoring(plot):
    rng, hits = np.random.default_rng(1), {}
    for runs, rate, censoring in [
        (8, 1, 0),
        (32, 0.02, 0),
        (32, 3, 0),
        (32, 1, 0.7),
        (200, 1, 0.7),
    ]:
        truth = np.exp(-rate), np.log(2) / rate, -np.expm1(-rate) / rate
        for _ in range(1000):
            lives = rng.exponential(1 / rate, runs)
            followed = np.minimum(1, rng.exponential(1, runs) / max(censoring, 1e-12))
            died = lives <= followed
            curve = survival_curves.survival_curve(np.minimum(lives, followed), died)
            found = {
                "risk": survival_curves.survival_at_end(curve, 1),
                "median": survival_curves.median_time(curve),
                "mean": survival_curves.restricted_mean(
                    curve, 1, int((died | (followed == 1)).sum())
                ),
            }
            for (name, (_, low, high)), value in zip(found.items(), truth, strict=True):
                case = f"{name}: {runs} runs, rate {rate}, censoring {censoring}"
                hits.setdefault(case, []).append(not (value < low or value > high))
    check_coverage(plot(width=7, height=4)[0, 0], hits)


def test_the_restricted_mean_covers_lifetimes_of_two_values(plot):
    """Coverage is summed exactly. A rare lifetime at either end is the hardest case."""
    ((axes,),) = plot(width=6)
    chances, lowest = np.linspace(0.001, 0.999, 999), 1.0
    for runs in (3, 8, 24, 100):
        for early, late in [(0, 0.9), (0, 0.5), (0.1, 1), (0.5, 1), (0.02, 0.98), (0, 1)]:
            truth, tails = late - chances * (late - early), np.zeros((2, len(chances)))
            for count in range(runs + 1):
                times = np.where(np.arange(runs) < count, early, late)
                found = survival_curves.restricted_mean(
                    survival_curves.survival_curve(times, times < 1), 1, runs
                )
                missed = np.array([truth < found.low, truth > found.high])
                tails += stats.binom.pmf(count, runs, chances) * missed
            assert tails.max() <= 0.025 + 1e-6
            coverage = 1 - tails.sum(axis=0)
            axes.plot(chances, coverage, lw=0.5)
            lowest = min(lowest, coverage.min())
    axes.axhline(0.95, color="C3", ls="--")
    axes.set(xlabel="chance of the earlier lifetime", ylabel="exact coverage")
    print(lowest)


def test_the_stopping_rule_covers_every_risk(plot):
    ((axes,),) = plot(width=6)
    risks = np.unique([*np.linspace(0.001, 0.5, 500), *np.geomspace(1e-4, 0.1, 200)])
    lowest = {}
    for width, most in [
        *((w, 20_000) for w in (0.5, 0.3, 0.2, 0.15, 0.1, 0.05, 0.02)),
        (0.05, 300),
    ]:
        coverage = stopping.exact_coverage(risks, width, most)
        axes.plot(risks, coverage, lw=0.6)
        lowest[width, most] = coverage.min()
    plain = stopping.exact_coverage(risks, 0.05, 20_000, level=0.95)
    axes.plot(risks, plain, color="black", lw=0.6, label="plain 95% intervals, width 0.05")
    axes.axhline(0.95, color="C3", ls="--")
    axes.set(xlabel="true risk", ylabel="exact coverage")
    axes.legend()
    print(lowest, plain.min())
    assert min(lowest.values()) >= 0.95 > plain.min()


def test_the_stopping_rule_covers_a_mean(plot):
    """Real runs stand in for the population, at a size where their means are skewed."""
    study = mimicry.Study(predator={"kind": "holling"}, size=16, horizon=20, replicates=2000)
    runs = mimicry.run(study.set(keep_trajectories=0), workers=1).runs
    runs = runs[runs.filter(like="extinct_").isna().all(axis=1)]
    rng, hits = np.random.default_rng(2), {}
    for species in ("mimic", "alternative", "predator"):
        population = runs[f"mean_{species}"].to_numpy()
        for share in (0.8, 0.5, 0.25):
            own = hits[f"{species}, width {share} standard deviations"] = []
            for _ in range(1000):
                values, count = rng.choice(population, 2000), stopping.next_look(0, 2000)
                found = stopping.mean_interval(values[:count])
                # The limits are NaN while a skewed sample is too small, and the runs then go on.
                while count < 2000 and not found.high - found.low <= share * population.std():
                    count = stopping.next_look(count, 2000)
                    found = stopping.mean_interval(values[:count])
                own.append(found.low <= population.mean() <= found.high)
    check_coverage(plot(width=7, height=3)[0, 0], hits)


def test_a_search_keeps_its_error_rate_on_curves_it_does_not_expect(plot):
    """A risk that stays just beside the level is the hardest case for repeated looks."""
    positions = np.linspace(0, 2, 21)
    shapes = {
        "smooth": -np.expm1(-0.22 * np.exp(3 * (1.03 - positions))),
        "just above, then a cliff": np.where(positions < 1.45, 0.2001, 0.02),
        "a cliff, then just below": np.where(positions < 0.45, 0.7, 0.1999),
        "just above, then just below": np.where(positions < 0.95, 0.2001, 0.1999),
    }
    rng, hits = np.random.default_rng(3), {}
    for name, risks in shapes.items():
        for _ in range(200):
            crossing, runs = Crossing(positions, 0.2, 0.3, 0.05), 0
            while runs < 1500 and not (crossing.settled or crossing.contradicted):
                index, count = crossing.next_position(), max(8, runs // 12)
                crossing.add(index, LossCount(count, rng.binomial(count, risks[index])))
                runs += count
            unsafe, safe = crossing.bracket
            right = unsafe < np.argmax(risks < 0.2) <= safe and not crossing.contradicted
            hits.setdefault(name, []).append(right)
    check_coverage(plot(width=6)[0, 0], hits)


@pytest.mark.parametrize("question", ["size", "range"])
def test_searches_bracket_the_exact_threshold(question, plot):
    """Each seed is a separate search on a lone prey, whose risk depends on size × capacity."""
    study = lone_prey(0.2, turnover=4, horizon=10, record_every=10, sweep={"seed": range(40)})
    if question == "size":
        table = mimicry.safe_size(study, smallest=20, largest=1000, workers=1).table
        unsafe, safe = 0.2 * table["unsafe_size"], 0.2 * table["safe_size"]
        start = None
    else:
        key, start = "prey.model.capacity", 20
        study = study.set({f"sweep.{key}": [10, 20, 30, 40], "prey.model.initial": start})
        table = mimicry.safe_range(study, along=key, tolerance=4, workers=1).table
        unsafe, safe = table["unsafe_below"], table["safe_from"]
    risks = np.array([[exact_risk(n, 10, 4, start=start) for n in end] for end in (unsafe, safe)])
    left, right = plot(1, 2)[0]
    left.vlines(table["seed"], *risks)
    left.axhline(0.05, color="C3", ls="--")
    left.set(xlabel="seed", ylabel="exact risk across the bracket")
    check_coverage(right, {question: (risks[0] >= 0.05) & (risks[1] <= 0.05)})
    assert len(table) == 40
    assert np.median(safe / unsafe) <= 1.25
