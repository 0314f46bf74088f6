"""A prey species. Its individuals are all alike, so it is a count and not a set of agents."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mimicry_abm.meanfield.community import Prey

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.ladder import Ladder


def whole(density: float, scale: float) -> int:
    """A density as a count: the nearest whole number, and at least 1 if it is positive."""
    return max(1, math.floor(density * scale + 0.5)) if density > 0 else 0


class Population:
    """One prey species in a running model. `traits` holds the current values of its keys.

    It is also its own only class, and so has the attributes of an evolving mimic's `Ladder`.
    """

    def __init__(self, name: str, index: int, traits: Prey, size: float, count: int) -> None:
        self.name = name
        self.index = index  # its place in ``model.classes``
        self.traits = traits
        self.role = traits.role
        self.in_complex = traits.role != "alternative"
        self.size = size
        self.count = count
        self.rivals: list[tuple[float, Population | Ladder]] = []

    def __repr__(self) -> str:
        return f"<{self.count} of {self.name}>"

    @property
    def density(self) -> float:
        return self.count / self.size

    @property
    def species(self) -> "Population | Ladder":
        return self

    @property
    def classes(self) -> list["Population"]:
        return [self]

    @property
    def starting(self) -> "Population":
        return self

    def take_traits(self, traits: Prey) -> None:
        self.traits = traits

    def note_shares(self) -> list[float]:
        return [1.0]

    def mean(self, values: Sequence[float]) -> float:
        return values[self.index]

    def gain_rate(self) -> float:
        """Births and arrivals per unit of time."""
        traits = self.traits
        if traits.recruitment == "logistic":
            return (traits.growth + traits.turnover) * self.count + traits.immigration * self.size
        return traits.flux * traits.supply * self.size

    def loss_rate(self) -> float:
        """Deaths other than by predation, or departures from a chemostat, per unit of time."""
        traits = self.traits
        cost = traits.cost * traits.k**traits.cost_power if self.role == "mimic" else 0.0
        if traits.recruitment == "logistic":
            crowd = self.species.density
            for effect, rival in self.rivals:
                crowd += effect * rival.density
            crowding = traits.growth * crowd / traits.capacity
            return (traits.turnover + traits.mortality + cost + crowding) * self.count
        return (traits.flux + cost) * self.count

    def resemblance(self, other: "Population") -> float:
        """g: how far a search image of this species carries over to `other`."""
        if not (self.in_complex and other.in_complex):
            return 0.0
        if other.species is self.species:
            return 1.0
        return self.likeness_to_model * other.likeness_to_model

    @property
    def likeness_to_model(self) -> float:
        return self.traits.k if self.role == "mimic" else 1.0
