"""An evolving mimic's keys, and the ladder's ODE."""

import numpy as np
import pytest
from agreement import changed, every_feature, evolving, with_changes
from communities import community, competing_classes
from hypothesis import given, settings
from hypothesis import strategies as st

from mimicry_abm import InputError, Study
from mimicry_abm.meanfield.ladder import in_classes
from mimicry_abm.meanfield.rates.search_image import resemblance
from mimicry_abm.meanfield.rates.timeline import Weather

EVOLVES = {"prey.mimic.mutation": 0.05}


def solved(parameters, times, **keys):
    rows = parameters.solve(np.array(times, float), **keys)
    return dict(zip(parameters.columns, rows.T, strict=True))


UNUSUAL = [
    ({"prey.mimic.recruitment": "chemostat"}, "prey.mimic.mutation = 0.05 needs births"),
    ({"scheme": "paper"}, 'Use scheme = "exact"'),
    ({"event.e": {"at": 1, "set": {"k": 0.6}}}, "event.e.set cannot set prey.mimic.k"),
    ({"event.e": {"at": 1, "set": {"prey.mimic.k": 0.6}}}, "event.e.set cannot set prey.mimic.k"),
    ({"k": 0.53}, "prey.mimic.k = 0.53 .* nearest, 0.55"),
    ({"k": 0.5 + 2e-9}, "nearest, 0.5,"),
    ({"prey.mimic.classes": 63}, "prey.mimic.classes = 63 .* makes 65"),
    ({"prey.sd_mimic": {"role": "mimic"}}, "prey.sd_mimic: rename"),
]


@pytest.mark.parametrize(("keys", "message"), UNUSUAL)
def test_what_a_ladder_cannot_do_is_refused_only_with_mutation(keys, message):
    with pytest.raises(InputError, match=message):
        Study().set(EVOLVES | keys)
    assert Study().set({"prey.mimic.cost": 0.5} | keys).points[0].parameters.evolving == ()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("prey.mimic.mutation", 1.5),
        ("prey.mimic.classes", 1),
        ("prey.mimic.classes", 2.5),
        ("prey.mimic.cost", -1),
        ("prey.mimic.cost_power", 0),
        ("prey.model.mutation", 0.1),
        ("prey.alternative.cost", 0.1),
    ],
)
def test_a_bad_value_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=key):
        Study().set({key: value})


def test_the_nearest_class_that_is_named_is_accepted():
    keys = EVOLVES | {"prey.mimic.classes": 7}
    with pytest.raises(InputError, match=r"nearest, 0\.333333333333,"):
        Study().set(keys | {"k": 0.3})
    parameters = Study().set(keys | {"k": 0.333333333333}).points[0].parameters
    assert solved(parameters, [0])["k_mimic"] == 1 / 3


def test_without_mutation_a_cost_is_an_extra_death_rate():
    costly = community(k=0.6, prey={"mimic": {"cost": 1, "cost_power": 2}}, start="initial")
    mortal = community(k=0.6, prey={"mimic": {"mortality": 0.36}}, start="initial")
    np.testing.assert_allclose(costly.solve(np.arange(9.0)), mortal.solve(np.arange(9.0)), 1e-6)
    supplied = {"recruitment": "chemostat", "flux": 1, "supply": 12, "cost": 1}
    alone = community(prey={"mimic": supplied}, predator={"initial": 0})
    assert alone.starting_densities()[0] == pytest.approx(12 / 1.5)


@pytest.mark.parametrize(
    ("mimic", "horizon", "expected"),
    [  # from a separate fixed-step solver: the four densities, and the mean and spread of k
        (
            {"k": 0.5, "cost": 0.5, "mutation": 0.05},
            60,
            [6.348521, 8.947657, 7.722572, 17.86499, 0.763864, 0.104611],
        ),
        (
            {"k": 0.75, "mutation": 0.05},
            60,
            [0.548623, 0.549639, 9.790232, 11.642753, 0.885582, 0.096],
        ),
    ],
)
def test_the_ode_has_the_reference_values(mimic, horizon, expected):
    parameters = community(prey={"mimic": mimic})
    path = solved(parameters, [0, horizon])
    names = [*parameters.columns[:4], "k_mimic", "k_sd_mimic"]
    assert [path[name][-1] for name in names] == pytest.approx(expected, abs=1e-5)
    assert (path["k_mimic"][0], path["k_sd_mimic"][0]) == (mimic["k"], 0)


@settings(max_examples=8)
@given(st.floats(0.01, 1), st.sampled_from([0, 1.5]), st.sampled_from([21, 41]))
def test_without_selection_the_variance_of_k_grows_steadily(mutation, turnover, classes):
    mimic = {"mutation": mutation, "turnover": turnover, "classes": classes}
    parameters = community(prey={"mimic": mimic}, predator={"initial": 0}, start="initial")
    times = np.array([0, 0.1, 0.3])
    path = solved(parameters, times)
    expected = (2 + turnover) * mutation / (classes - 1) ** 2 * times
    np.testing.assert_allclose(path["k_sd_mimic"] ** 2, expected, rtol=1e-6)
    np.testing.assert_allclose(path["k_mimic"], 0.5)


def test_a_step_off_the_ladder_leaves_the_newborn_in_its_parents_class():
    mimic = {"k": 1, "mutation": 0.3, "classes": 2}
    parameters = community(prey={"mimic": mimic}, predator={"initial": 0}, start="initial")
    path, times = solved(parameters, [0, 1, 4]), np.array([0, 1, 4])
    np.testing.assert_allclose(path["k_mimic"], 0.5 + 0.5 * np.exp(-2 * 0.3 * times), rtol=1e-6)
    np.testing.assert_allclose(path["density_mimic"], 10 / (1 + 9 * np.exp(-2 * times)), rtol=1e-6)


def test_classes_without_mutation_are_fully_competing_mimics():
    classed, mimics = competing_classes("holling")
    times = np.arange(6.0)
    np.testing.assert_allclose(classed.solve(times), mimics.solve(times), rtol=1e-6)


def test_with_one_occupied_class_every_change_acts_as_on_a_fixed_mimic():
    ring = evolving(with_changes(every_feature("holling")))
    keys = [f"prey.{name}.mutation" for name in ring.evolving]
    rare, fixed = (changed(ring, dict.fromkeys(keys, mutation)) for mutation in (1e-12, 0))
    times, run = np.linspace(0, 2, 9), {"size": 4, "threshold": 2, "weather": Weather(1, 0)}
    (found, losses), (expected, fixed_losses) = (
        parameters.solve_with_losses(times, **run) for parameters in (rare, fixed)
    )
    found = found[:, : len(fixed.columns)]
    none_alive = np.isnan(found)
    assert none_alive.any() and not none_alive[:, : len(ring.species)].any()
    np.testing.assert_allclose(found[~none_alive], expected[~none_alive], rtol=1e-4, atol=1e-8)
    assert np.isfinite(losses).any()
    np.testing.assert_allclose(losses, fixed_losses, rtol=1e-3)


def test_a_loss_is_of_the_whole_species_and_arrivals_have_the_starting_k():
    mimic = {"mutation": 1, "initial": 10, "immigration": 0}
    events = {"a": {"at": 5, "survive": {"mimic": 0}}, "b": {"at": 6, "add": {"mimic": 2}}}
    parameters = community(prey={"mimic": mimic}, predator={"initial": 0}, event=events)
    rows, losses = parameters.solve_with_losses(np.array([0, 4, 5, 6.0]), size=1, threshold=5)
    path = dict(zip(parameters.columns, rows.T, strict=True))
    assert rows[1, -21:].max() < 2 and losses[0] == 5  # no one class is above the threshold
    np.testing.assert_allclose(path["density_mimic"], [10, 10, 0, 2], rtol=1e-6)
    np.testing.assert_allclose(path["k_sd_mimic"][2:], [np.nan, 0])
    assert path["class_mimic[0.5]"][-1] == 2


def test_resemblance_is_full_within_a_species_and_follows_each_class_otherwise():
    classed = in_classes(evolving(every_feature("full")))
    g, place = resemblance(classed), list(classed.prey).index
    assert (g[:5, :5] == 1).all() and (g[5:8, 5:8] == 1).all()
    assert g[place("batesian[0.25]"), place("model")] == 0.25
    assert g[place("batesian[0.25]"), place("mullerian[0.5]")] == 0.125
