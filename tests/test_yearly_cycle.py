"""Repeating events, unequal seasons, winter deaths and a breeding season, against closed forms."""

import numpy as np
import pytest
from agreement import job
from communities import community
from scipy import stats

from mimicry_abm import InputError, MimicryModel, Study
from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.readable import engine as readable
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.large_size.extended import solve_extended
from mimicry_abm.meanfield.large_size.linear_noise import linearise
from mimicry_abm.meanfield.ode.solver import fixed_steps, integrate
from mimicry_abm.meanfield.stability.equilibria import equilibria

both_engines = pytest.mark.parametrize("engine", [compiled, readable], ids=["compiled", "mesa"])
MIMIC, PREDATOR = 0, 3
STILL = {"mimic": {"growth": 0}, "model": {"growth": 0}, "alternative": {"flux": 0}}


def winter(**keys):
    """By time 2.5 the mimic has met a death rate of 1.2 for 0.6, and of 0.2 for 1.9."""
    seasons = {"keys": ["prey.mimic.mortality"], "lengths": [0.7, 0.3], "factors": [0.5, 3]}
    prey = STILL | {"mimic": {"growth": 0, "mortality": 0.4}}
    predator = {"kind": "holling", "initial": 0}
    return community(
        start="initial", prey=prey, predator=predator, variation={"y": seasons}, **keys
    )


WINTER_SURVIVAL = np.exp(-1.2 * 0.6 - 0.2 * 1.9)


def assert_binomial(counts, trials, chance):
    expected = stats.binom(trials, chance)
    error = expected.std() / np.sqrt(len(counts))
    assert abs(counts.mean() - expected.mean()) < 4 * error < 0.1 * expected.mean()
    assert abs(counts.var(ddof=1) / expected.var() - 1) < 4 * np.sqrt(2 / len(counts))


@both_engines
def test_winter_deaths_are_binomial(engine):
    counts = engine.simulate(winter(), job(150, 1, 40, [0, 2.5])).records[:, -1, MIMIC] * 40
    assert_binomial(counts, 40, WINTER_SURVIVAL)


def test_every_ode_has_the_winter_deaths():
    times = np.array([0, 2.5])
    found = [winter(scheme=scheme).solve(times)[-1, MIMIC] for scheme in ("exact", "paper")]
    found.append(solve_extended(winter(), winter().initial, times).densities[-1, MIMIC])
    assert found == pytest.approx([WINTER_SURVIVAL] * 3, rel=1e-6)


@both_engines
@pytest.mark.parametrize("kind", ["holling", "full"])
@pytest.mark.parametrize("how", ["constant", "set", "varied"])
def test_predators_that_do_not_breed_only_die(engine, kind, how):
    keys = {
        "constant": {},
        "set": {"event": {"stop": {"at": 0, "set": {"predator.breeding": 0}}}},
        "varied": {"variation": {"y": {"keys": ["predator.breeding"], "factors": [0, 1]}}},
    }[how]
    predator = {"kind": kind, "pace": 1, "initial": 40, "breeding": float(how != "constant")}
    parameters = community(start="initial", predator=predator, **keys)
    counts = engine.simulate(parameters, job(60, 2, 1, [0, 0.9])).records[:, -1, PREDATOR]
    assert_binomial(counts, 40, np.exp(-0.75 * 0.9))


@both_engines
@pytest.mark.parametrize("kind", ["holling", "full"])
def test_each_meal_gives_the_litter_of_its_season(engine, kind):
    parameters = community(
        start="initial",
        k=0,
        predator={"kind": kind, "pace": 1, "mortality": 0, "initial": 0.02, "breeding": 0.5},
        prey={
            "mimic": {"growth": 0, "value": 2, "initial": 10},
            "model": {"initial": 0},
            "alternative": {"flux": 0, "initial": 0},
        },
        variation={"y": {"keys": ["predator.breeding"], "every": 0.4, "factors": [1, 0, 3]}},
    )
    records = engine.simulate(parameters, job(1, 3, 1000, [0, 0.4, 0.8, 1.2])).records[0]
    changes = np.diff(records, axis=0)
    assert (changes[:, MIMIC] < 0).all()
    assert changes[:, PREDATOR] == pytest.approx(-changes[:, MIMIC] * [1, 0, 3])


def test_breeding_multiplies_only_the_gain_from_good_meals_and_changes_no_choice():
    keys = {"start": "initial", "k": 0.8, "prey": {"model": {"value": -0.3}}}
    parameters = community(predator={"breeding": 2.5, "kind": "holling"}, **keys)
    state, times = np.array([8.0, 3, 1, 9]), np.array([0, 1e-7])
    attacked = state[:3] * best_policy(make_forager(community(**keys)), state[:3]).attack
    assert attacked[1] > 0.1
    gain = attacked @ [2.5 * 1.6, -0.3, 2.5 * 0.8] / (1 + attacked.sum())
    for path in (
        integrate(parameters, state, times),
        fixed_steps(parameters, state, times, step=1e-7, grid=0),
        solve_extended(parameters, state, times).densities,
    ):
        assert np.diff(path[:, PREDATOR]) / 1e-7 == pytest.approx(9 * (gain - 0.75), rel=1e-5)


def test_equilibria_and_linear_noise_know_both_rates():
    parameters = community(
        predator={"kind": "holling", "breeding": 0.9}, prey={"model": {"mortality": 0.2}}
    )
    rest, forager = equilibria(parameters)[0], make_forager(parameters)
    assert rest.stable
    assert 0.9 * best_policy(forager, rest.densities[:3]).gain == pytest.approx(0.75)
    assert rest.densities == pytest.approx(parameters.starting_densities(), rel=1e-6)
    assert linearise(parameters).densities == pytest.approx(rest.densities, rel=1e-6)
    # Alone, a prey settles at K (1 - m / r), with a variance of K at size 1 whatever m is.
    alone = linearise(community(predator={"initial": 0}, prey={"model": {"mortality": 0.5}}))
    assert (alone.densities[1], alone.covariance[1, 1]) == pytest.approx((7.5, 10), rel=1e-5)


@pytest.mark.parametrize(
    "when", [{"at": 0.1, "every": 0.1}, {"at": np.arange(1, 8) * 0.1}], ids=["every", "arange"]
)
def test_events_happen_at_the_recorded_times_from_which_they_differ_by_rounding(when):
    study = Study(start="initial", horizon=0.7, record_every=0.1, prey=STILL)
    study = study.set({"predator.initial": 0, "event.release": when | {"add": {"mimic": 1}}})
    point, model = study.points[0], MimicryModel(study)
    for _ in range(7):
        model.step()
    for path in (
        point.parameters.solve(point.times)[:, MIMIC],
        point.simulate([0]).records[0, :, MIMIC],
        model.datacollector.model_vars["density_mimic"],
    ):
        assert list(path) == pytest.approx(list(range(1, 9)))
    assert study.cautions() == []


SEASONS = {"keys": ["predator.breeding"], "factors": [2, 0]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"event.a": {"at": [1, 2], "every": 5, "add": {"mimic": 1}}}, "event.a.every"),
        ({"event.a": {"rate": 1, "every": 5, "add": {"mimic": 1}}}, "event.a.every"),
        ({"event.a": {"at": 1, "every": 0, "add": {"mimic": 1}}}, "event.a.every"),
        ({"event.a": {"at": 1, "every": 1e-9, "add": {"mimic": 1}}}, "event.a makes too many"),
        ({"variation.y": SEASONS | {"lengths": [1, 2], "every": 1}}, "either every"),
        ({"variation.y": SEASONS | {"lengths": [1]}}, "one length for each"),
        ({"variation.y": SEASONS | {"lengths": [1, 0]}}, "variation.y.lengths"),
        ({"variation.y": {"keys": SEASONS["keys"], "cv": 1, "lengths": [1]}}, "needs factors"),
        ({"prey.alternative.mortality": 1}, "prey.alternative.mortality has no effect"),
        ({"predator.breeding": -1}, "predator.breeding"),
    ],
)
def test_bad_input_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        Study().set(keys)


def test_a_variation_of_a_key_that_is_0_gets_a_warning():
    (caution,) = Study(variation={"y": SEASONS | {"keys": ["prey.mimic.mortality"]}}).cautions()
    assert "prey.mimic.mortality, which is 0" in caution


def test_unequal_seasons_survive_being_written_out_and_read_back():
    study = Study(variation={"y": SEASONS | {"lengths": [1, 2]}})
    assert Study(study.to_dict()).points[0].name == study.points[0].name
    assert MimicryModel(study, k=0.6, size=2).parameters.variation["y"].lengths == [1, 2]
