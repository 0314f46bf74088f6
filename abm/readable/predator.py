"""One predator. Subclass it and override a method to try an idea."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import mesa

from mimicry_abm.abm.own.declarations import declared_parameters
from mimicry_abm.abm.own.rule import is_rule
from mimicry_abm.abm.readable.prey import Population
from mimicry_abm.abm.readable.rules.densities import Memory
from mimicry_abm.abm.readable.rules.informed import Informed, measured_k_real
from mimicry_abm.abm.readable.rules.own import BuiltIn, Own
from mimicry_abm.abm.readable.schedule import Timer
from mimicry_abm.meanfield.community import Community, PredatorTraits

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.model import MimicryModel


def _new_rule(predator: "Predator") -> Informed:
    """The rule of learning of a naive predator."""
    traits = predator.traits
    if not traits.learns:
        return Informed(predator)
    if traits.own_rule is not None:
        return Own(predator, traits.own_rule)
    module = import_module(f"mimicry_abm.abm.readable.rules.{traits.rule}")
    rule = getattr(module, traits.rule.title())
    return BuiltIn(predator, rule) if is_rule(rule) else rule(predator)


class Catch(NamedTuple):
    """What a predator is handling."""

    prey: Population
    survived: bool


class Predator(mesa.Agent):
    """A predator that searches, meets prey, decides, learns, attacks and handles.

    Subclass it and override a method. A subclass may declare `parameters`, a dict of names and
    defaults. Each becomes an attribute, and a key that can be set or swept.

    Args:
        model: The `MimicryModel` that it joins, naive and searching.

    Example:
        >>> class Timid(Predator):
        ...     parameters = {"daring": 0.5}
        ...
        ...     def attack_probability(self, prey):
        ...         return self.daring * super().attack_probability(prey)
        >>> model = MimicryModel(predator_class=Timid, daring=0.8, size=10)
    """

    model: "MimicryModel"
    traits: PredatorTraits  # the current values of the study's [predator] table
    born: float
    alive: bool
    meals: int
    catch: Catch | None  # None while it searches
    image: Population | None  # the species, or the class, of which it holds a search image
    memory: Memory  # its encounters and its search effort
    _rule: Informed
    _learning_from: Population | None  # the prey whose attack the rule is waiting to learn from
    _forgetting: Timer | None
    _timers: list[Timer]

    def __init__(self, model: "MimicryModel") -> None:
        super().__init__(model)
        self.traits = model.predator_traits
        self.born = model.now
        self.alive = True
        self.meals = 0
        self.catch = self.image = self._forgetting = self._learning_from = None
        self.memory = Memory(len(model.classes), self.traits.memory, model.now)
        self._rule = _new_rule(self)
        self._timers = []
        for name, default in declared_parameters(type(self)).items():
            if name in model.predator_values:
                setattr(self, name, model.predator_values[name])
            elif not (hasattr(type(self), name) or name in vars(self)):
                setattr(self, name, default)

    # Meeting prey

    def meet(self, prey: Population) -> None:
        """It decides before it learns, or it would know what it is looking at."""
        attacked = self.decide(prey)
        self.learn(prey, attacked)
        if attacked:
            self.attack(prey)

    def decide(self, prey: Population) -> bool:
        """Whether to attack the prey in front of it."""
        self._learning_from = None
        self._rule.catch_up()
        return self.random.random() < self._rule.look_at(prey, self.attack_probability(prey))

    def attack_probability(self, prey: Population) -> float:
        """The chance of an attack, averaged over any signal. Recorded as ``attack_X``."""
        return self._rule.as_now().chance(prey)

    # Learning

    def learn(self, prey: Population, attacked: bool) -> None:
        """Count the encounter, and let the rule learn from the attack that is about to follow."""
        if self.traits.learns and (attacked or self.traits.learn_from == "encounters"):
            self.memory.count(prey.index, self.model.now)
        if attacked and self._rule.needs_outcome:
            self._learning_from = prey
        else:
            self._teach(prey, attacked, killed=attacked)

    def _teach(self, prey: Population, attacked: bool, killed: bool) -> None:
        self._learning_from = None
        self._rule.catch_up()
        self._rule.learn(prey, attacked, killed)

    def _educate(self, densities: list[float]) -> None:
        """Teach a founder the foraging rule's policy at the starting densities."""
        attack = self.model.policy(densities).attack.tolist()
        for prey in self.model.classes:
            self._rule.educate(prey, attack[prey.index], densities)

    def beliefs(self) -> list[float]:
        """The density of each species of prey, as it believes. NaN if it learns by taste."""
        return self._rule.beliefs()

    # Search images

    def form_image(self, prey: Population) -> None:
        """An attack on a mimic or the model replaces the image."""
        if self.traits.forms_images and prey.in_complex:
            self.image = prey
            self._time_image(prey)

    def _time_image(self, prey: Population) -> None:
        if self._forgetting is not None:
            self._forgetting.cancel()
        self._forgetting = self.after(self.image_duration(prey), self.lose_image)

    def image_duration(self, prey: Population) -> float:
        attractive = prey.traits.value > 0
        rate = self.traits.forget_attraction if attractive else self.traits.forget_aversion
        return self.random.expovariate(rate) if rate > 0 else math.inf

    def lose_image(self) -> None:
        self.image = None

    def attention(self, prey: Population) -> float:
        """w, the factor on encounters with `prey`. It is read after each of its own events."""
        if self.image is None:
            return 1.0
        strength = self.traits.boost if self.image.traits.value > 0 else 0.0
        return 1 + self.image.resemblance(prey) * (strength - 1)

    # Attacking, eating and breeding

    def attack(self, prey: Population) -> None:
        survived = self.random.random() < prey.traits.survival
        if self._learning_from is prey:
            self._teach(prey, attacked=True, killed=not survived)
        self.form_image(prey)
        if self.traits.kind != "holling":  # whose handling time is part of its attack rate
            self.handle(Catch(prey, survived))
        if not survived:
            self.eat(prey)

    def handle(self, catch: Catch) -> None:
        time = self.handling_time(catch.prey, catch.survived)
        if time != 0:
            self.catch = catch
            self.after(time, self.resume_search)

    def handling_time(self, prey: Population, survived: bool) -> float:
        mean = prey.traits.handling_survived if survived else prey.traits.handling
        return self.random.expovariate(1) * mean / self.traits.pace

    def resume_search(self) -> None:
        self.catch = None

    def eat(self, prey: Population) -> None:
        """A meal is worth v / M offspring on average. If that is negative, it may kill."""
        self.model.remove_prey(prey)
        self.meals += 1
        worth = prey.traits.value / self.traits.pace
        if worth >= 0:
            worth *= self.traits.breeding
            self.model.add_offspring(self, int(worth) + (self.random.random() < worth % 1))
        elif self.random.random() < -worth:
            self.remove()

    def inherit(self, parent: Self) -> None:
        """Called on a newborn, before it takes up any activity."""
        if self.traits.newborn == "taught":
            self.memory.copy_from(parent.memory, self.model.now)
            self._rule.inherit(parent._rule.as_now())

    def remove(self) -> None:
        """Die."""
        if self.alive:
            self.alive = False
            for timer in self._timers:
                timer.cancel()
            super().remove()

    def after(self, delay: float, action: Callable[[], None]) -> Timer:
        """Call `action` after `delay`, if this predator is still alive."""
        timer = self.model.schedule.after(delay, action, self._update_search)
        self._timers = [other for other in self._timers if other.pending] + [timer]
        if not self.alive:
            timer.cancel()
        return timer

    def _update_search(self) -> None:
        self.model.update_search(self)

    def _search(self, attention: Sequence[float] | None) -> None:
        """From now on it searches with this attention, or with None it does not search."""
        speed = self.traits.pace * self.traits.search_rate
        efforts = [speed * w for w in attention] if attention else [0.0] * len(self.model.classes)
        self.memory.search(efforts, self.model.now)
        self._rule.search(attention is not None)

    def _follow_change(self, before: Community) -> None:
        """The environment has changed the values that held in `before`."""
        current = self.model.predator_traits
        if self.traits is before.predator:
            self.traits = current
        else:  # a subclass has given it traits of its own
            changed = {key: v for key, v in current if v != getattr(before.predator, key)}
            self.traits = self.traits.model_copy(update=changed)
        image, timed = self.image, self._forgetting is not None and self._forgetting.pending
        if image and timed and (image.traits.value > 0) != (before.prey[image.name].value > 0):
            self._time_image(image)  # attraction and aversion are forgotten at different rates

    # For queries and records

    @property
    def age(self) -> float:
        return self.model.now - self.born

    @property
    def handling(self) -> bool:
        return self.catch is not None

    @property
    def k_real(self) -> dict[str, float]:
        """Each mimic's similarity to the model as this predator perceives it (Sun & Ke, eq. 3)."""
        return self._rule.k_real()

    def describe(self) -> dict[str, Any]:
        """Its row in the per-predator records. Add keys to record more."""
        beliefs = zip(self.model.prey, self.beliefs(), strict=True)
        attack = [self.attack_probability(prey) for prey in self.model.classes]
        k_real = measured_k_real(self.model, attack) if self.traits.learns_by_taste else self.k_real
        return {
            "age": self.age,
            "meals": self.meals,
            "handling": self.handling,
            "image": "" if self.image is None else self.image.name,
            **{f"belief_{name}": belief for name, belief in beliefs},
            **{f"k_real_{name}": k for name, k in k_real.items()},
            **{f"attack_{name}": prey.mean(attack) for name, prey in self.model.prey.items()},
            **self._rule.as_now().describe(),
        }
