"""The compiled engine for the mimicry community."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import MAX_COUNT, Batch, Job, Status
from mimicry_abm.abm.compiled import assembly, interventions, rules
from mimicry_abm.abm.compiled.channels import make_channels
from mimicry_abm.abm.compiled.driver import Plan
from mimicry_abm.abm.compiled.holling import run_holling
from mimicry_abm.abm.compiled.individuals import LISTED, list_predators, run_individuals
from mimicry_abm.abm.compiled.thinning import make_sampler
from mimicry_abm.abm.own.rule import state_columns
from mimicry_abm.meanfield import ladder
from mimicry_abm.meanfield.community import MAX_PREDATORS
from mimicry_abm.meanfield.foraging.attack_bounds import make_bounds
from mimicry_abm.meanfield.foraging.forager import make_forager, with_search_rate
from mimicry_abm.meanfield.foraging.signal_detection import measured_similarity
from mimicry_abm.meanfield.jit.status import EXPLODED, NEEDS_ROOM, PAUSED, STAGE_ENDED, STOPPED
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.timeline import Stage, stages
from mimicry_abm.meanfield.system import Floats


def _by_column(parameters: Parameters, rows: Floats) -> dict[str, Floats]:
    return dict(zip(parameters.columns, np.moveaxis(rows, -1, 0), strict=True))


def _measure_similarity(parameters: Parameters, rows: Floats) -> None:
    """In recorded rows, if predators learn by taste, measure k_real and leave out the beliefs."""
    if parameters.predator.learns_by_taste:
        columns = _by_column(parameters, rows)
        on_model = columns[f"attack_{parameters.members[-1]}"]
        for name in parameters.mimics:
            columns[f"k_real_{name}"][:] = measured_similarity(columns[f"attack_{name}"], on_model)
        for name in parameters.prey:
            columns[f"belief_{name}"][:] = np.nan


class Engine:
    """The compiled state of one parameter point, which runs replicates one after another.

    Its `parameters` have each class of an evolving mimic as a prey of its own.
    """

    def __init__(self, by_species: Parameters, size: float, threshold: int, stop: Any) -> None:
        self.by_species = by_species
        self.parameters = self._in_force = parameters = ladder.in_classes(by_species)
        self._stages: Sequence[Stage[Parameters]] = ()
        self._stage = 0
        start = ladder.spread(by_species, by_species.starting_densities(stop))
        founders = assembly.make_founders(parameters, start, size, threshold)
        holling = parameters.predator.kind == "holling"
        self.predators = (
            None if holling else assembly.make_predators(parameters, parameters, founders)
        )
        self.world = assembly.make_world(parameters, size, founders, self.predators, stop)
        self.bounds = make_bounds(len(parameters.prey))
        limit = MAX_COUNT if holling else MAX_PREDATORS
        litter = 0 if holling else self.world.spans.largest_litter
        #: False if the predators pass their limit at the start, or would at their first meal.
        self.fits = bool(max(founders["count"][-1], litter) <= limit)
        if self.fits:
            self._make_room(founders["count"][-1])

    def _make_room(self, count: float) -> None:
        if self.predators is not None:
            litter = self.world.spans.largest_litter
            self.predators = assembly.with_room(self.predators, count, litter)

    @property
    def counts(self) -> NDArray[np.int64]:
        """The present count of each class: a view, which changes as the run goes on."""
        return self.world.sampler.counters["count"][: len(self.world.founders)]

    def follow(self, stages: Sequence[Stage[Parameters]]) -> None:
        """Take the next plan, which must have one replicate, through these stages."""
        self._stages, self._stage = stages, 0
        self._use_values(self.parameters)
        self.world = self.world._replace(spans=self.world.spans._replace(ends=np.empty(0)))
        self.world.clock["replicate"], self.world.clock["row"] = 0, -1

    def drive(self, plan: Plan) -> int:
        """Carry on with the plan, and return why the kernel stopped."""
        while True:
            if self.predators is None:
                outcome = run_holling(self.world, self.bounds, plan)
            else:
                with rules.explaining_failures(self.predators.rule, self.parameters):
                    outcome = run_individuals(self.world, self.predators, plan)
            if outcome == NEEDS_ROOM:
                self._make_room(self.counts[-1])
            elif outcome != STAGE_ENDED:
                return outcome
            elif not self._next_stage():
                plan.status[0] = EXPLODED
                return EXPLODED

    def _use_values(self, values: Parameters) -> None:
        """Put in force the values that events have set."""
        if values is self._in_force:
            return
        self._in_force, world = values, self.world
        if (old := self.predators) is not None:
            new = assembly.make_predators(values, self.parameters, world.founders)
            self.predators = new._replace(
                traits=old.traits,
                places=old.places,
                individuals=old.individuals,
                knowledge=old.knowledge,
                standard=old.standard,
            )
        self.world = world._replace(forager=make_forager(values))
        self.world.forager.prey["share"] = world.forager.prey["share"]
        self._use_rates(values, 1)

    def _use_rates(self, values: Parameters, spans: int) -> None:
        world = self.world
        channels, rates = make_channels(values, world.size, world.counters, self.predators, spans)
        sampler = make_sampler(world.sampler.counters, channels, world.sampler.stream)
        self.world = world._replace(sampler=sampler, spans=rates._replace(ends=world.spans.ends))

    def _next_stage(self) -> bool:
        """Returns False if it brings more predators than can be held."""
        stage = self._stages[self._stage]
        self._stage += 1
        self._use_values(stage.parameters)
        if stage.factors:
            self._use_rates(stage.varied(), len(stage.edges) - 1)
        self.world = self.world._replace(spans=self.world.spans._replace(ends=stage.edges[1:]))
        self.world.clock["span"] = -1
        if self.predators is not None and self.world.spans.largest_litter > MAX_PREDATORS:
            return False
        for event in stage.events:
            survival = [event.survive.get(name, 1.0) for name in self.parameters.species]
            added = interventions.arrivals(event, self.parameters, self.world.size)
            if (self.counts + added).max() > MAX_COUNT:
                return False
            if self.predators is not None and (event.set or survival[-1] < 1 or added[-1]):
                most = self.counts[-1] + added[-1]
                if most > MAX_PREDATORS:
                    return False
                if most > len(self.predators.individuals):
                    self._make_room(most)
                interventions.change_individuals(
                    self.world, self.predators, survival[-1], int(added[-1])
                )
            counted = len(survival) - (self.predators is not None)
            interventions.change_counts(self.world, survival[:counted], added[:counted])
        return True

    def individuals(self) -> dict[str, NDArray[Any]]:
        """Columns with a row for each living predator, oldest first."""
        assert self.predators is not None
        parameters, living = self.parameters, int(self.counts[-1])
        entries = np.zeros(living, LISTED)
        rows = np.zeros((living, len(parameters.columns)))
        search_rate = float(self.world.spans.search_rates[self.world.clock["span"][0]])
        world = self.world._replace(forager=with_search_rate(self.world.forager, search_rate))
        knowledge = np.zeros_like(self.predators.knowledge[:living])
        with rules.explaining_failures(self.predators.rule, parameters):
            list_predators(world, self.predators, entries, rows, knowledge)
        _measure_similarity(parameters, rows)
        rows[:, : len(self.counts)] = self.counts  # which weight the classes
        by_species = self.by_species
        policy = _by_column(by_species, ladder.by_species(by_species, parameters, rows))
        images = [name for name in by_species.members for _ in by_species.class_names(name)]
        individuals = self.predators.individuals[entries["who"]]
        clock = self.world.clock[0]
        columns = {
            "replicate": np.full(living, clock["replicate"]),
            "time": np.full(living, clock["time"]),
            "predator": individuals["serial"],
            "age": clock["time"] - individuals["born"],
            "meals": individuals["meals"].astype(np.int64),
            "handling": entries["handling"],
            "image": np.array(["", *images], object)[entries["image"]],
            **{f"belief_{name}": policy[f"belief_{name}"] for name in by_species.prey},
            **{f"k_real_{name}": policy[f"k_real_{name}"] for name in by_species.mimics},
            **{f"attack_{name}": policy[f"attack_{name}"] for name in by_species.prey},
        }
        if own_rule := parameters.predator.own_rule:
            names = state_columns(own_rule.code, list(parameters.prey))
            columns |= dict(zip(names, knowledge.T, strict=True))
        order = np.argsort(individuals["serial"])
        return {name: values[order] for name, values in columns.items()}


def _plans(engine: Engine, job: Job, batch: Batch) -> Iterator[tuple[int, Plan]]:
    """Each plan, with its first replicate. In a changing environment each replicate has its own."""
    parameters, times = engine.parameters, np.array(job.times, float)
    pause = job.individuals and engine.predators is not None
    results: Any = (batch.records, batch.extinct, batch.time_lost, batch.events, batch.status)
    if parameters.constant:
        yield 0, Plan(job.streams, times, pause, *results)
        return
    timeline: list[Stage[Parameters]] = []
    for run in range(len(job.streams)):
        if parameters.random or not timeline:
            timeline = list(stages(parameters, times, job.weather(run)))
        engine.follow(timeline)
        own = slice(run, run + 1)
        yield run, Plan(job.streams[own], times, pause, *(array[own] for array in results))


def simulate(parameters: Parameters, job: Job) -> Batch:
    """Run the job's replicates."""
    batch = Batch.empty(parameters, job)
    engine = Engine(parameters, job.size, job.threshold, job.stop)
    if not engine.fits:
        batch.status[:] = Status.EXPLODED
        return batch
    classed = engine.parameters
    if parameters.evolving:
        batch.records = np.full((*batch.records.shape[:2], len(classed.columns)), np.nan)
    listings = []
    for first, plan in _plans(engine, job, batch):
        while (outcome := engine.drive(plan)) == PAUSED:
            listings.append(engine.individuals())
            listings[-1]["replicate"] += first
        if outcome == STOPPED:
            batch.status[first + engine.world.clock["replicate"][0] :] = Status.STOPPED
            break
    batch.records[:, :, : len(classed.species)] /= classed.scale(job.size)
    _measure_similarity(classed, batch.records)
    batch.records = ladder.by_species(parameters, classed, batch.records)
    if listings:
        batch.individuals = {
            name: np.concatenate([listing[name] for listing in listings]) for name in listings[0]
        }
    return batch
