"""The event engines: against their peers, by kind and rule, and as they scale."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from peers import PEERS

from mimicry_abm import Study, run
from mimicry_abm.abm.compiled.engine import Engine
from mimicry_abm.abm.compiled.stepwise import Run
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy

Row = tuple[str, float, str]  # what is measured, its value, and its target

#: Times as fast as the faster peer, by system, kind of predator and size.
PEER_TARGETS = {
    ("sun-ke", "holling", 30): 6,
    ("sun-ke", "holling", 1000): 13,
    ("sun-ke", "full", 30): 1.5,
    ("sun-ke", "full", 1000): 1.5,
    ("sun-ke-ring", "holling", 30): 2,
    ("sun-ke-ring", "holling", 1000): 8,
    ("sun-ke-ring", "full", 30): 1,
    ("sun-ke-ring", "full", 1000): 1,
}
#: The cost of an event with 16 mimics over that with one, by kind of predator and rule.
MIMIC_TARGETS = {
    ("holling", "densities"): 6,
    ("full", "densities"): 6,
    ("full", "signal"): 1.8,
    ("full", "pavlovian"): None,
}
ROUNDS = 3


def seconds(works: Sequence[Callable[[], object]]) -> np.ndarray:
    """The median CPU time of each. They take turns, so that drift in speed affects all alike."""
    times = np.zeros((ROUNDS, len(works)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        works[index]()
        times[turn, index] = time.process_time() - start
    return np.median(times, axis=0)


def point_of(kind: str, system: str = "sun-ke", size: float = 1000, **keys: object) -> Point:
    point = Study(system, size=size).set({"predator.kind": kind, **keys}).points[0]
    point.simulate([0])  # compiles, and finds the start
    return point


def event_costs(points: Sequence[Point], runs: int = 1) -> np.ndarray:
    """Nanoseconds for an event at each point, set-up and recording included."""
    events = {}
    works = [
        lambda i=i: events.update({i: points[i].simulate(range(runs)).events.sum()})
        for i in range(len(points))
    ]
    return 1e9 * seconds(works) / list(events.values())


def _frozen_policy(point: Point) -> dict[str, float]:
    """The attack probabilities at the ODE's equilibrium, which the peers hold fixed."""
    parameters = point.parameters
    policy = best_policy(make_forager(parameters), parameters.starting_densities()[:-1])
    return dict(zip(parameters.prey, policy.attack.tolist(), strict=True))


def _same_means(system: str, kind: str) -> Iterator[Row]:
    """Refuse a peer whose mean counts at size 1000 are not ours. Theirs have no memory."""
    point = point_of("informed" if kind == "full" else kind, system)
    scale = point.parameters.scale(1000)
    ours = point.simulate(range(2)).records[:, 20:, : len(scale)].mean(axis=(0, 1)) * scale
    for name, build in PEERS.items():
        theirs = build(point, _frozen_policy(point))(0)[20:].mean(axis=0)
        gap = 100 * np.abs(theirs / ours - 1).max()
        if gap > 6:  # one run's mean of the alternative prey has a standard deviation of 2%
            raise AssertionError(f"{name}'s means are {gap:.1f}% from ours")
        yield f"{system}, {kind}: {name}'s largest gap in a mean density, %", gap, "at most 6"


def _against_peers(system: str, kind: str, size: int) -> Iterator[Row]:
    """A run that loses a species has fewer events, so the share of such runs is given too."""
    point, runs = point_of(kind, system, size), 1000 // size
    peers = {name: build(point, _frozen_policy(point)) for name, build in PEERS.items()}
    species, ends = len(point.parameters.species), {}
    works = [
        lambda name=name: ends.update({name: [peers[name](seed)[-1] for seed in range(runs)]})
        for name in peers
    ]
    works.append(lambda: ends.update(ours=point.simulate(range(runs)).records[:, -1, :species]))
    *theirs, ours = seconds(works) / runs
    case = f"{system}, {kind}, size {size}"
    for name, took in zip(ends, [*theirs, ours], strict=True):
        yield f"{case}: {name}, ms a run", 1e3 * took, ""
        if runs > 1:
            lost = np.mean(np.min(ends[name], axis=1) == 0)
            yield f"{case}: {name}, % of runs that lose a species", 100 * lost, ""
    target = f"at least {PEER_TARGETS[system, kind, size]}"
    yield f"{case}: times as fast as the faster peer", min(theirs) / ours, target


def against_peers(system: str) -> Iterator[Row]:
    for kind in ("holling", "full"):
        yield from _same_means(system, kind)
        for size in (30, 1000):
            yield from _against_peers(system, kind, size)


def with_mimics(kind: str, rule: str, count: int, compete: bool = False) -> Point:
    """`sun-ke` with its mimic split into `count`, whose k are evenly spaced from 0.4 to 0.7.

    They share a capacity of 10: each has an equal part, or else they compete for all of it.
    """
    names = [f"mimic{j}" for j in range(count)]
    prey: dict[str, object] = {"mimic": False}
    for name, k in zip(names, np.linspace(0.4, 0.7, count).tolist(), strict=True):
        prey[name] = {"role": "mimic", "k": k, "capacity": 10 / count, "initial": 1 / count}
        if compete:
            rivals = {other: 1 for other in names if other != name}
            prey[name] |= {"capacity": 10, "competition": rivals, "immigration": 0.5 / count}
    keys = {} if kind == "holling" else {"predator.rule": rule}
    return point_of(kind, size=100, prey=prey, **keys)


def many_mimics() -> Iterator[Row]:
    """Immigration keeps the competing mimics from excluding each other."""
    for (kind, rule), target in MIMIC_TARGETS.items():
        points = {f"{count} mimics": with_mimics(kind, rule, count) for count in (2, 4, 16, 60)}
        points["21 competing mimics"] = with_mimics(kind, rule, 21, compete=True)
        one, *others = event_costs([with_mimics(kind, rule, 1), *points.values()], 2)
        case = kind if kind == "holling" else f"{kind}, {rule}"
        yield f"{case}: ns per event with 1 mimic", one, ""
        for name, cost in zip(points, others, strict=True):
            aim = f"at most {target}" if target and name == "16 mimics" else ""
            yield f"{case}: an event with {name} over one with 1", cost / one, aim


def kinds_and_rules() -> Iterator[Row]:
    points = {kind: point_of(kind, size=100) for kind in ("holling", "informed", "search-image")}
    for kind in ("learning", "full"):
        for rule in ("densities", "signal", "pavlovian"):
            points[f"{kind}, {rule}"] = point_of(kind, size=100, **{"predator.rule": rule})
    for name, cost in zip(points, event_costs(list(points.values()), 3), strict=True):
        yield f"{name}, size 100: ns per event", cost, ""


def changing_rates() -> Iterator[Row]:
    """Whole studies with a change in each unit of time, so slight that the runs are alike."""
    keys = ["prey.mimic.growth", "prey.model.growth", "predator.search_rate"]
    changes = {
        "seasons": {"variation": {"years": {"keys": keys, "factors": [1.01, 0.99]}}},
        "random years": {"variation": {"years": {"keys": keys, "cv": 0.01}}},
        "random catastrophes": {"event": {"storm": {"rate": 1, "survive": {"mimic": 0.999}}}},
    }
    for kind, replicates in (("holling", 64), ("full", 16)):
        constant = Study(size=100, replicates=replicates, predator={"kind": kind})
        studies = [constant, *map(constant.set, changes.values())]
        times = seconds([lambda s=s: run(s, workers=1, progress=False) for s in studies])
        for name, took in zip(changes, times[1:], strict=True):
            target = "" if "event" in changes[name] else "at most 1.2"
            yield f"{kind}, size 100: {name} over a constant study", took / times[0], target


def recognition() -> Iterator[Row]:
    for kind in ("holling", "full"):
        for way in ("fixed", "abundance"):
            keys = {"recognition": way, "horizon": 20}
            one, two = event_costs(
                [point_of(kind, name, **keys) for name in ("sun-ke", "sun-ke-ring")]
            )
            name = f"{kind}, {way} recognition"
            yield f"{name}: one mimic, ns per event", one, ""
            yield f"{name}: two mimics, ns per event", two, ""


def _cost_between_records(point: Point, runs: int, span: float) -> float:
    """Nanoseconds for an event, without founding and recording, which visit every predator."""
    size = point.settings.size
    started = [Run(point.parameters, size, stream) for stream in point.streams(range(runs))]
    (took,) = seconds([lambda: [each.advance(each.time + span) for each in started]])
    return 1e9 * took * ROUNDS / sum(each.events for each in started)


def many_predators() -> Iterator[Row]:
    """A hundred predators get many short runs, because in a long one they may die out."""
    per_size = 2.74  # predators at the equilibrium
    for rule in ("densities", "signal", "pavlovian"):
        costs = []
        for predators, runs, span in ((100, 100, 3), (1_000_000, 1, 0.1)):
            size = predators / per_size
            point = point_of(
                "full", size=size, horizon=1e-9, record_every=1e-9, **{"predator.rule": rule}
            )
            costs.append(_cost_between_records(point, runs, span))
            yield f"full, {rule}, {predators:,} predators: ns per event", costs[-1], ""
        yield f"full, {rule}: 1,000,000 predators over 100", costs[1] / costs[0], "at most 2"
        tracemalloc.start()
        Engine(point.parameters, size, 0, np.zeros(1, np.uint8))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"full, {rule}: bytes per predator", peak / 1e6, "at most 200"
