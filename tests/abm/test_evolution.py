"""Evolving mimics in both engines. The long comparisons are in verification/test_evolution.py."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from agreement import changed, disagreements, every_feature, evolving, job, scaled, statistics
from communities import community
from own_rules import Toxin

import mimicry_abm as mimicry
from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.compiled.stepwise import Run
from mimicry_abm.abm.own.checks import with_rule
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.abm.readable import engine as readable

both_engines = pytest.mark.parametrize("engine", [compiled, readable], ids=["compiled", "mesa"])
RUN = {"size": 4, "times": [0, 0.4, 1.5], "threshold": 2}


def by_column(parameters, batch):
    return dict(zip(parameters.columns, np.moveaxis(batch.records, -1, 0), strict=True))


def test_the_engines_agree_and_a_wrong_mutation_or_cost_is_caught():
    parameters = evolving(every_feature("holling"))
    sample = statistics(readable, parameters, job(150, 1, **RUN))

    def found(other):
        return disagreements(sample, statistics(compiled, other, job(1000, 2, **RUN)))

    assert found(parameters) == {}
    assert found(scaled(parameters, "prey.batesian.mutation", 0.4))
    assert found(scaled(parameters, "prey.batesian.cost", 2.5))


@pytest.mark.parametrize("rule", ["densities", "signal", "pavlovian", Toxin])
def test_the_start_and_the_columns_are_identical(rule):
    parameters = evolving(every_feature("full", **({} if rule is Toxin else {"rule": rule})))
    if rule is Toxin:
        parameters = with_rule(parameters, OwnRule.of(Toxin))
    work = job(1, 6, 4.3, [0, 0.1], threshold=4, individuals=True)
    ours, theirs = (engine.simulate(parameters, work) for engine in (readable, compiled))
    np.testing.assert_allclose(ours.records[:, 0], theirs.records[:, 0])
    np.testing.assert_array_equal(ours.extinct == 0, theirs.extinct == 0)
    ours, theirs = (pd.DataFrame(batch.individuals).query("time == 0") for batch in (ours, theirs))
    pd.testing.assert_frame_equal(ours.drop(columns="handling"), theirs.drop(columns="handling"))
    assert ("state_strength_batesian[0.25]" in ours) == (rule is Toxin)


@both_engines
def test_classes_and_individuals_add_up_to_the_species(engine):
    parameters = evolving(every_feature("full"))
    batch = engine.simulate(parameters, job(1, 3, 12, [0, 1], individuals=True))
    row = {name: values[0, -1] for name, values in by_column(parameters, batch).items()}
    predators = pd.DataFrame(batch.individuals).query("time == 1")
    for name in parameters.evolving:
        counts = [round(12 * row[column]) for column in parameters.class_columns(name)]
        k = np.repeat(parameters.prey[name].ladder, counts)
        assert k.std() > 0
        assert [row[f"{group}_{name}"] for group in ("density", "k", "k_sd")] == pytest.approx(
            [len(k) / 12, k.mean(), k.std()]
        )
        assert (predators.image == name).mean() == pytest.approx(row[f"image_{name}"])
        for group in ("attack", "k_real", "belief"):
            assert predators[f"{group}_{name}"].mean() == pytest.approx(row[f"{group}_{name}"])


@both_engines
@pytest.mark.parametrize("threshold", [0, 6])
def test_a_species_is_lost_when_its_total_first_reaches_the_threshold(engine, threshold):
    mimic = {"mutation": 1, "classes": 5, "growth": 0, "turnover": 1, "mortality": 3, "initial": 15}
    none = {"initial": 0, "supply": 0}
    parameters = community(
        start="initial",
        predator={"kind": "holling", "initial": 0},
        prey={"mimic": mimic, "model": {"initial": 0}, "alternative": none},
    )
    times = np.linspace(0, 3, 601)
    batch = engine.simulate(parameters, job(6, 1, 1, times, threshold))
    lost = batch.records[:, :, 0] <= threshold
    assert lost[:, -1].all()
    np.testing.assert_allclose(
        batch.extinct[:, 0], times[lost.argmax(axis=1)] - 0.0025, atol=0.0025
    )
    np.testing.assert_allclose(batch.time_lost[:, 0], 0.005 * lost.sum(axis=1), atol=0.02)
    assert np.isnan(by_column(parameters, batch)["k_mimic"][batch.records[:, :, 0] == 0]).all()


def dying_mimic(**keys):
    mimic = {"mutation": 1, "classes": 5, "turnover": 3, "mortality": 4, "initial": 6}
    predator = {"initial": 2, "mortality": 0, "pace": 1, "search_rate": 0.01}
    return community(start="initial", predator=predator, prey={"mimic": mimic}, **keys)


@pytest.mark.parametrize("threshold", [0, 50])
@pytest.mark.parametrize("event", [{}, {"cull": {"at": 0.3, "survive": {"mimic": 0}}}])
def test_with_none_alive_predators_know_the_last_shares(event, threshold):
    parameters, moved = dying_mimic(event=event), 0
    for seed, stream in enumerate(job(4, 1, 1, [0]).streams):
        run = Run(parameters, 1, stream, threshold, horizon=9)
        while run.counts[0] > 0:
            last = run.class_counts[:5] / run.counts[0]
            run.advance(run.time + 0.001)
        np.testing.assert_allclose(run._engine.world.forager.prey["share"][:5], last)
        moved += last[2] < 1

        model = mimicry.MimicryModel(parameters, size=1, seed=seed)
        mimic = model.prey["mimic"]
        while mimic.count > 0:
            last = [prey.count / mimic.count for prey in mimic.classes]
            model.advance_to(model.now + 0.001)
        assert model.by_class([1, 0, 0])[:5] == last
    assert moved


def test_a_stepwise_run_follows_the_batch_and_branches_with_its_classes():
    cull = {"cull": {"at": 0.5, "survive": {"batesian": 0.5}, "add": {"mullerian": 1}}}
    parameters, work = evolving(every_feature("full"), event=cull), job(2, 4, 6, [0, 1], 3)
    batch = compiled.simulate(parameters, work)
    run = Run(parameters, 6, work.streams[1], 3, horizon=1)
    run.advance(1)
    np.testing.assert_allclose(run.counts / parameters.scale(6), batch.records[1, -1, :5])
    np.testing.assert_allclose(run.class_counts[:8] / 6, batch.records[1, -1, -8:])
    np.testing.assert_array_equal(run.extinct, batch.extinct[1])
    before, twin = run.class_counts, run.branch(work.streams[0])
    np.testing.assert_array_equal(twin.class_counts, before)
    twin.advance(2)
    np.testing.assert_array_equal(run.class_counts, before)


class Squeamish(mimicry.Predator):
    """It knows prey by name, and its parameters have the names of a mimic's keys."""

    parameters = {"mutation": 1, "classes": 2, "cost": 0.5, "cost_power": 4}

    def attack_probability(self, prey):
        return self.cost * prey.traits.k if prey.name == "mimic" else 0.0


def test_a_users_predator_meets_each_class_under_the_name_of_its_species():
    keys = {"prey.mimic.mutation": 0.5, "prey.mimic.cost": 0.1, "predator.cost": 0.8}
    keys |= {"prey.mimic.initial": 10, "predator.mortality": 0}
    study = mimicry.Study(size=5, start="initial", predator_class=Squeamish).set(keys)
    model = mimicry.MimicryModel(study, cost_power=3, seed=1)
    model.step()
    predator, row = next(iter(model.agents)), model.observe()
    assert (predator.mutation, predator.classes, predator.cost_power) == (1, 2, 3)
    assert model.prey["mimic"].traits.cost == 0.1 and row["k_sd_mimic"] > 0
    assert row["attack_mimic"] == pytest.approx(0.8 * row["k_mimic"])
    twins = [model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    for twin in twins:
        twin.advance_to(1.2)
    assert len({twin.observe()["k_mimic"] for twin in twins}) == 1


def test_a_users_rule_keeps_parameters_with_the_names_of_a_mimics_keys():
    class Costly(mimicry.Rule):
        parameters = {"mutation": 1, "classes": 2, "cost": 0.5, "cost_power": 4}

        def chance(self, prey):
            return self.cost * prey.k**self.cost_power

        def learn(self, prey, attacked, killed):
            pass

    keys = {"prey.mimic.mutation": 0.5, "predator.cost": 0.8, "predator.cost_power": 1}
    study = mimicry.Study(size=20, horizon=1, predator_class=Costly).set(keys)
    (point,) = study.points
    row = by_column(point.parameters, point.simulate([0]))
    assert point.parameters.prey["mimic"].cost == 0 and row["k_sd_mimic"][0, -1] > 0
    np.testing.assert_allclose(row["attack_mimic"], 0.8 * row["k_mimic"])


@both_engines
def test_a_chemostat_mimic_pays_the_cost(engine):
    mimic = {"recruitment": "chemostat", "flux": 0, "cost": 4, "cost_power": 2, "initial": 10}
    quiet = {"mimic": mimic, "model": {"initial": 0}, "alternative": {"flux": 0}}
    parameters = community(start="initial", prey=quiet, predator={"kind": "holling"})
    parameters = changed(parameters, {"predator.initial": 0})
    left = 200 * engine.simulate(parameters, job(1, 1, 200, [0, 1])).records[0, -1, 0]
    chance = np.exp(-1)
    assert abs(left - 2000 * chance) < 4 * np.sqrt(2000 * chance * (1 - chance))
