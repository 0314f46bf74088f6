"""The steps of a rule of learning, as they are for a predator that knows the true densities."""

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from mimicry_abm.abm.readable.prey import Population
from mimicry_abm.meanfield.foraging.signal_detection import measured_similarity

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.model import MimicryModel
    from mimicry_abm.abm.readable.predator import Predator


class Informed:
    """Applies the foraging rule, and learns nothing. Other rules override the steps they need."""

    #: Whether `learn` must wait until it is known if the attack has killed.
    needs_outcome = True

    def __init__(self, predator: "Predator") -> None:
        self.predator = predator
        self.model = predator.model

    # The steps of a `Rule`

    def chance(self, prey: Population) -> float:
        return float(self.model.policy(self.predator.beliefs()).attack[prey.index])

    def learn(self, prey: Population, attacked: bool, killed: bool) -> None:
        """What an encounter teaches."""

    def fade(self, elapsed: float) -> None:
        """Time has passed."""

    def educate(self, prey: Population, chance: float, densities: list[float]) -> None:
        """Teach a founder the foraging rule's chance, at the starting `densities`."""

    # Further steps, for the rules that need them

    def look_at(self, prey: Population, probability: float) -> float:
        """The chance of attacking this individual. Its mean over individuals is `probability`."""
        return probability

    def search(self, searching: bool) -> None:
        """From now on it is searching, or is not."""

    def inherit(self, parent: Self) -> None:
        """Give a newborn what its parent has learned."""

    def catch_up(self) -> None:
        """Let it fade up to the present."""

    def as_now(self) -> Self:
        """The rule as `catch_up` would leave it, for a look that changes nothing."""
        return self

    # For the records

    def beliefs(self) -> list[float]:
        return self.model.densities()

    def k_real(self) -> dict[str, float]:
        k_real = self.model.policy(self.predator.beliefs()).k_real.tolist()
        return {name: self.model.prey[name].mean(k_real) for name in self.model.mimics}

    def describe(self) -> dict[str, Any]:
        return {}


class ByTaste(Informed):
    """A rule that holds no belief on densities. Its state is as it stood at `updated`."""

    def __init__(self, predator: "Predator") -> None:
        super().__init__(predator)
        self.updated = self.model.now

    def catch_up(self) -> None:
        if self.model.now > self.updated:
            self.fade(self.model.now - self.updated)
            self.updated = self.model.now

    def as_now(self) -> Self:
        if self.model.now == self.updated:
            return self
        twin = copy.copy(self)
        twin.catch_up()
        return twin

    def beliefs(self) -> list[float]:
        return [float("nan")] * len(self.model.prey)

    def k_real(self) -> dict[str, float]:
        """Similarity can only be measured."""
        now = self.as_now()
        return measured_k_real(self.model, [now.chance(prey) for prey in self.model.classes])


def measured_k_real(model: "MimicryModel", attack: Sequence[float]) -> dict[str, float]:
    """Each mimic's k in p_mimic = p_model ** k, from the chance of an attack on each class."""
    on_model = model.prey[model.parameters.members[-1]].mean(attack)
    k_real = measured_similarity(attack, on_model).tolist()
    return {name: model.prey[name].mean(k_real) for name in model.mimics}
