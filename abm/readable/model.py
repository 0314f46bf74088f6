"""The community as a ``mesa.Model``: prey counts, predator agents, and exact events."""

import math
from collections.abc import Sequence
from copy import deepcopy
from fractions import Fraction
from typing import Any, Self

import mesa

from mimicry_abm.abm.readable.environment import Environment, carry_out
from mimicry_abm.abm.readable.keywords import set_up
from mimicry_abm.abm.readable.ladder import Ladder
from mimicry_abm.abm.readable.losses import Losses
from mimicry_abm.abm.readable.predator import Catch, Predator
from mimicry_abm.abm.readable.prey import Population, whole
from mimicry_abm.abm.readable.records import Records, observed
from mimicry_abm.abm.readable.schedule import Channel, RandomSet, Schedule
from mimicry_abm.abm.readable.searchers import Searchers
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import Policy, best_policy
from mimicry_abm.meanfield.ladder import in_classes
from mimicry_abm.meanfield.rates.timeline import Weather
from mimicry_abm.meanfield.system import TIME_ROUNDING, same_time

#: Agents in one model, at about 2 kB each. A run whose births pass this has exploded, and ends.
MAX_AGENTS = 1_000_000


class MimicryModel(mesa.Model):
    """Mimics, their model, alternative prey, and predators that are Mesa agents.

    `step` advances it by `record_every`. `now` is the time of the process; Mesa's own ``time``
    counts steps. `parameters` keeps the starting values, whatever the environment does.

    Args:
        study: A ``Study`` with no sweep, for any other community.
        predator_class: A subclass of `Rule` or of `Predator`; by default, the study's.
        individuals: Whether `datacollector` has agent reporters.
        rng: Anything Mesa takes as ``rng``, in place of `seed`. With neither, and no seed given
            in `study`, each model differs.
        weather: A study's seed and a replicate's number, for that replicate's random environment.
            By default the environment follows from the model's own seed.
        keys: `seed`, `size`, `record_every`, `threshold`, `k`, `recognition`, `sigma`, `start`,
            `event`, `variation`, any key of ``[predator]``, any parameter that `predator_class`
            declares, and dotted keys such as ``"prey.model.value"``.

    Example:
        >>> model = MimicryModel(k=0.5, size=10, rule="signal", seed=1)
        >>> model.step()
        >>> table = model.datacollector.get_model_vars_dataframe()
    """

    # `seed` is left out of the signature because newer Mesa's batch_run overwrites a parameter of
    # that name, with None by default, which would make a sweep over seeds irreproducible.
    def __init__(
        self,
        study: Any = None,
        *,
        predator_class: type | None = None,
        individuals: bool = False,
        rng: Any = None,
        weather: tuple[int, int] | None = None,
        **keys: Any,
    ) -> None:
        chosen = set_up(study, predator_class, keys)
        self.parameters, self.settings = chosen.parameters, chosen.settings
        self.predator_class, self.predator_values = chosen.predator_class, chosen.predator_values
        if rng is not None and keys.get("seed") is not None:
            raise InputError("seed and rng are both set. Use one of them.")
        super().__init__(rng=self.settings.seed if rng is None else rng)
        self.random.seed(self.rng.bytes(32))  # Mesa may use 31 bits, and replicates would collide

        self.size = self.settings.size
        self.mimics = self.parameters.mimics
        self.innate_beliefs = [traits.unhunted for traits in self.parameters.prey.values()]
        self.schedule = Schedule(self.random)
        self.events = 0
        self.exploded = False
        self.predator_traits = self.parameters.predator

        if weather is None and self.parameters.random:
            seed = self.settings.seed if rng is None else None
            weather = self.random.getrandbits(63) if seed is None else seed, 0
        self._environment = Environment(self.parameters, Weather(*weather) if weather else None)
        self._forager = make_forager(in_classes(self.parameters))
        self._last_policy: tuple[list[float], Policy] | None = None
        self._living: RandomSet[Predator] = RandomSet()
        self._searchers = Searchers()
        self._newcomers: list[Predator] = []
        self._births = 0

        start = self.parameters.starting_densities().tolist()
        present = (name for name, n in zip(self.parameters.species, start, strict=True) if n > 0)
        self._losses = Losses(self.settings.threshold, present)
        #: When each species that has done so first fell to `threshold`.
        self.extinct = self._losses.first
        self._losses.paused = True
        self._add_prey(start[:-1])
        self._add_founders(start[-1], start[:-1])
        if not self.parameters.constant:
            self._change_environment()
        self._watch_all()
        self.datacollector = Records(self, individuals)
        self.datacollector.collect(self)

    def __copy__(self) -> Self:
        """A copy that shared its predators would change the original when it ran."""
        return deepcopy(self)

    # The start

    def _add_prey(self, densities: list[float]) -> None:
        self.prey: dict[str, Population | Ladder] = {}
        #: What a predator can meet: each class of an evolving mimic, and each other species.
        self.classes: list[Population] = []
        for (name, traits), density in zip(self.parameters.prey.items(), densities, strict=True):
            kind, count = Ladder if traits.evolves else Population, whole(density, self.size)
            self.prey[name] = kind(name, len(self.classes), traits, self.size, count)
            self.classes += self.prey[name].classes
        for prey in self.classes:
            prey.rivals = [(a, self.prey[name]) for name, a in prey.traits.competition.items()]

    def _add_founders(self, density: float, prey_densities: list[float]) -> None:
        """A founder searches, or handles prey i, with odds 1 : s N_i p_i h_i."""
        traits = self.parameters.predator
        founders = whole(density, self.size / traits.pace)
        if founders > MAX_AGENTS:
            raise InputError(
                f"size = {self.size:g} would need {founders:,} Mesa agents, and the limit is "
                f'{MAX_AGENTS:,}. Lower size, or use engine = "numba".'
            )
        odds: dict[Catch | None, float] = {None: 1.0}
        if traits.kind != "holling":
            attack, densities = self.policy(prey_densities).attack, self.by_class(prey_densities)
            for i, prey in enumerate(self.classes):
                attacks = traits.search_rate * densities[i] * attack[i]
                survival = prey.traits.survival
                odds[Catch(prey, True)] = attacks * survival * prey.traits.handling_survived
                odds[Catch(prey, False)] = attacks * (1 - survival) * prey.traits.handling
        for catch in self.random.choices(list(odds), list(odds.values()), k=founders):
            founder = self.predator_class(self)
            if traits.learns_by_taste and traits.founders == "educated":
                founder._educate(prey_densities)
            if catch is not None:
                founder.handle(catch)

    # Time

    @property
    def now(self) -> float:
        return self.schedule.now

    def step(self) -> None:
        """Advance by one recording interval, and record."""
        self.parameters.check_horizon(self.settings.record_every)
        if not self.exploded:
            self.advance_to(self._next_record())
        self.datacollector.collect(self)

    def _do_step(self) -> None:
        """Mesa 3.5 calls this, and would schedule no more steps after one that raised."""
        try:
            super()._do_step()
        except BaseException:
            self._default_schedule._schedule_next(self.time + 1)
            raise

    def _next_record(self) -> float:
        """From a multiple of `record_every` it is the next, so that rounding does not add up."""
        interval = Fraction(str(self.settings.record_every))
        steps = round(self.now / interval)
        if same_time(self.now, float(steps * interval)):
            return float((steps + 1) * interval)
        return float(Fraction(str(self.now)) + interval)

    def advance_to(self, time: float, max_events: float = math.inf) -> None:
        """Carry out every event up to `time`, or the next `max_events`, without recording."""
        if not time >= self.now:
            raise InputError(f"cannot advance to {time:g}: the model is already at {self.now:g}.")
        done = 0
        while (done < max_events or self.now == self._next_change(time)) and not self.exploded:
            while self._newcomers:
                self.update_search(self._newcomers.pop())
            due = self._next_change(time)
            if self.schedule.next_event(self.channels(), min(time, due)):
                self.events += 1
            elif self.now == due < math.inf:
                self._change_environment()
            else:
                break
            done += 1

    def _next_change(self, pause: float) -> float:
        """When the environment changes: at the `pause`, if the two differ only by rounding."""
        due = self._environment.due
        return pause if math.isclose(due, pause, rel_tol=TIME_ROUNDING) else due

    def channels(self) -> list[Channel]:
        """The events whose rates depend on the densities. Predators time the rest themselves."""
        traits = self.predator_traits
        predators = len(self._living.members)
        mortality = traits.mortality + traits.crowding * predators * traits.pace / self.size
        channels: list[Channel] = [(mortality * predators, self._predator_dies, ())]
        channels.append((traits.immigration * self.size / traits.pace, self.add_predators, (1,)))
        for prey in self.classes:
            channels.append((prey.gain_rate(), self.add_prey, (prey,)))
            if prey.count:
                channels.append((prey.loss_rate(), self.remove_prey, (prey,)))
        return channels + (self._attacks() if traits.kind == "holling" else self._encounters())

    def _encounters(self) -> list[Channel]:
        """Each searcher meets prey i at the rate M s w_i N_i."""
        traits = self.predator_traits
        speed = traits.pace * traits.search_rate / self.size
        return [
            (len(pool.members) * speed * attention[i] * prey.count, self._encounter, (pool, prey))
            for attention, pool in self._searchers.pools.items()
            for i, prey in enumerate(self.classes)
            if prey.count
        ]

    def _attacks(self) -> list[Channel]:
        """Each Holling predator attacks prey i at the rate M s N_i p_i / (1 + s Σ N_j p_j h_j)."""
        traits = self.predator_traits
        attack = self.policy(self.densities()).attack.tolist()
        rates = {p: traits.search_rate * p.density * attack[p.index] for p in self.classes}
        busy = 1 + sum(rate * prey.traits.expected_handling for prey, rate in rates.items())
        effort = len(self._living.members) * traits.pace / busy
        return [(effort * rate, self._holling_attack, (prey,)) for prey, rate in rates.items()]

    # Events

    def add_prey(self, prey: Population) -> None:
        prey.count += 1
        self._watch(prey)

    def remove_prey(self, prey: Population) -> None:
        prey.species.note_shares()
        prey.count -= 1
        self._watch(prey)

    def _predator_dies(self) -> None:
        self.random.choice(self._living.members).remove()

    def _encounter(self, pool: RandomSet[Predator], prey: Population) -> None:
        predator = self.random.choice(pool.members)
        predator.meet(prey)
        self.update_search(predator)

    def _holling_attack(self, prey: Population) -> None:
        self.random.choice(self._living.members).attack(prey)

    def add_offspring(self, parent: Predator, number: int) -> None:
        """A newborn takes the activity of a random predator, so that births add no search time."""
        for _ in range(self._room_for(number)):
            catch = self.random.choice(self._living.members or [parent]).catch
            newborn = type(parent)(self)
            newborn.inherit(parent)
            if catch is not None:
                newborn.handle(catch)

    def add_predators(self, number: int) -> None:
        """Predators from outside are naive, and start out searching."""
        for _ in range(self._room_for(number)):
            self.predator_class(self)

    def _room_for(self, number: int) -> int:
        if len(self._living.members) + number <= MAX_AGENTS:
            return number
        self.exploded, self.running = True, False
        return 0

    def _change_environment(self) -> None:
        before = self._environment.current
        events = self._environment.advance()
        if (current := self._environment.current) is not before:
            self._forager, self._last_policy = make_forager(in_classes(current)), None
            for name, prey in self.prey.items():
                prey.take_traits(current.prey[name])
            self.predator_traits = current.predator
            for predator in self.agents:
                predator._follow_change(before)
                self.update_search(predator, rates_changed=True)
        for event in events:
            self._losses.paused = True
            carry_out(event, self)
            if self.now > 0:  # counts are first judged after all the events at time 0
                self._watch_all()

    # Keeping track

    def update_search(self, predator: Predator, rates_changed: bool = False) -> None:
        """Take note of a predator's activity and attention.

        The model does this after each of the predator's own events. Call it yourself only when
        you change a predator's attention from outside.
        """
        attention = None
        if predator.alive and predator.catch is None:
            attention = tuple([predator.attention(prey) for prey in self.classes])
        if self._searchers.place(predator, attention) or rates_changed:
            predator._search(attention)

    def register_agent(self, agent: Predator) -> None:
        # Mesa 3.3 numbers agents in a global table, which keeps models alive and is not copied.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._births = self._births + 1
        super().register_agent(agent)
        self._living.add(agent)
        self._newcomers.append(agent)  # whoever made it, it takes part from the next event on
        self._losses.note("predator", len(self._living.members), self.now)

    def deregister_agent(self, agent: Predator) -> None:
        super().deregister_agent(agent)
        self._living.discard(agent)
        self.update_search(agent)
        self._losses.note("predator", len(self._living.members), self.now)

    def _watch(self, prey: Population) -> None:
        if prey.traits.logistic:
            self._losses.note(prey.name, prey.species.count, self.now)

    def _watch_all(self) -> None:
        self._losses.paused = False
        for prey in self.classes:
            self._watch(prey)
        self._losses.note("predator", len(self._living.members), self.now)

    # What can be seen

    def time_lost(self, species: str) -> float:
        """How long it has spent at or below `threshold`, after having been present."""
        return self._losses.duration(species, self.now)

    def densities(self) -> list[float]:
        """The true density of each species of prey."""
        return [prey.count / self.size for prey in self.prey.values()]

    def by_class(self, densities: Sequence[float]) -> list[float]:
        """Divide each species' density among its classes, in their present shares."""
        if len(self.classes) == len(self.prey):
            return list(densities)
        species = zip(self.prey.values(), densities, strict=True)
        return [density * share for prey, density in species for share in prey.note_shares()]

    def policy(self, densities: Sequence[float]) -> Policy:
        """The foraging rule at the species' densities: `gain`, and by class `attack`, `k_real`."""
        densities = self.by_class(densities)
        if self._last_policy is None or self._last_policy[0] != densities:
            self._last_policy = densities, best_policy(self._forager, densities)
        return self._last_policy[1]

    def observe(self) -> dict[str, Any]:
        """The recorded row. Means and shares are over living predators, and NaN if none lives."""
        return observed(self)
