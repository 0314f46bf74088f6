"""Multilevel splitting against an exact solution and against brute force."""

import time

import numpy as np
from birth_death import exact_risk, lone_prey
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.analysis.presentation.style import log_ticks
from mimicry_abm.analysis.statistics.intervals import share
from mimicry_abm.analysis.statistics.splitting import tree_interval


def test_splitting_matches_a_lone_prey_near_one_in_a_billion(plot):
    """Also the coverage of the default 20 trees, drawn again and again from those grown."""
    truth = exact_risk(26.4, 10)
    answer = mimicry.rare_extinction(lone_prey(26.4, horizon=10), trees=100, workers=1)
    row, course = answer.table.iloc[0], answer.tables["over_time"]
    risks = answer.tables["trees"]["risk"].to_numpy()
    draws = np.random.default_rng(4).choice(risks, (1000, 20))
    intervals = np.array([tree_interval(draw) for draw in draws]) / risks.mean()
    given = intervals[~np.isnan(intervals[:, 0])]
    coverage = np.mean((given[:, 1] <= 1) & (given[:, 2] >= 1))

    left, right = plot(1, 2, width=4)[0]
    left.fill_between(
        course["time"], 1e9 * course["risk_low"], 1e9 * course["risk_high"], alpha=0.3
    )
    left.plot(course["time"], 1e9 * exact_risk(26.4, course["time"]), "k--")
    left.set(xlabel="time", ylabel="risk per billion (dashes: exact)")
    right.vlines(range(100), *given[:100, 1:].T, lw=0.8)
    right.axhline(1, color="k", ls="--")
    right.set(xlabel="draws of 20 trees", ylabel="interval / mean", title=f"{coverage:.1%} cover")
    print(truth, row.to_dict(), coverage, len(given))
    assert abs(np.log(row["risk"] / truth)) < 4 * row["relative_error"] < 0.8
    assert coverage > 0.9
    assert len(given) > 700


def test_trees_do_not_depend_on_the_workers():
    study = lone_prey(10, horizon=5)
    one, two = (mimicry.rare_extinction(study, trees=10, workers=count) for count in (1, 2))
    assert one.tables["trees"]["risk"].nunique() > 5
    assert one.tables["trees"].equals(two.tables["trees"])


# For each kind: k, a size that puts the risk near 1e-3, and the loss that is counted.
CASES = {
    "holling": (0.5, 10, "any"),
    "informed": (0.3, 24, "mimic"),
    "learning": (0.5, 16, "mimic"),
    "search-image": (0.7, 13, "complex"),
    "full": (0.5, 16, "mimic"),
}


def test_splitting_matches_brute_force_for_every_kind(plot):
    ((axes,),) = plot(width=6)
    gaps, errors = [], []
    for place, (kind, (k, size, species)) in enumerate(CASES.items()):
        study = mimicry.Study(predator={"kind": kind}, k=k, size=size, horizon=5, record_every=5)
        split = mimicry.rare_extinction(study, species=species, workers=1).table.iloc[0]
        options = {"species": species, "width": 1e-6, "max_replicates": 20_000, "workers": 1}
        runs, risk = mimicry.run_until(study, **options).table.loc[0, ["counted", "estimate"]]
        brute = share(round(runs * risk), runs)
        for shift, (value, low, high), label in (
            (-0.1, split[["risk", "risk_low", "risk_high"]], "splitting"),
            (0.1, brute, "brute force"),
        ):
            style = {"fmt": "o", "color": f"C{int(shift > 0)}", "label": None if place else label}
            axes.errorbar(place + shift, value, [[value - low], [high - value]], **style)
        gaps.append(np.log(split["risk"] / risk))
        errors.append(np.sqrt(split["relative_error"] ** 2 + 1 / (runs * risk)))
        print(kind, split[["risk", "risk_low", "risk_high", "gain"]].tolist(), brute)
    axes.set(yscale="log", ylabel="risk", ylim=(1e-4, 1e-2))
    axes.set_xticks(range(len(CASES)), list(CASES))
    log_ticks(axes.yaxis)
    axes.legend()
    scores = np.array(gaps) / errors
    assert np.max(errors) < 0.4
    assert np.abs(scores).max() < 4
    assert stats.norm.sf(abs(scores.sum()) / np.sqrt(len(scores))) > 1e-4


def test_splitting_beats_brute_force_near_one_in_a_million(plot):
    study = mimicry.Study("rare-extinction")
    point = study.points[0]
    point.simulate([0])
    start = time.process_time()
    point.simulate(range(30))
    each, start = (time.process_time() - start) / 30, time.process_time()
    answer = mimicry.rare_extinction(study, species="mimic", trees=12, workers=1)
    spent, row = time.process_time() - start, answer.table.iloc[0]
    plot(figure=answer.figures()["over-time"])
    gain = each / (row["risk"] * row["relative_error"] ** 2) / spent
    print(row.to_dict(), f"{spent:.0f} s, {each:.3f} s a plain run, a gain of {gain:.0f} in time")
    assert 1e-7 < row["risk"] < 1e-5
    assert min(gain, row["gain"]) > 100
