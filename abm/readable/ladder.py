"""An evolving mimic: a count for each class of k."""

import math
from collections.abc import Sequence

from mimicry_abm.abm.readable.prey import Population
from mimicry_abm.meanfield.community import Prey


class LadderClass(Population):
    """The individuals that have one k. Its `name` is that of the species."""

    def __init__(self, ladder: "Ladder", rank: int, index: int) -> None:
        super().__init__(ladder.name, index, ladder.traits, ladder.size, 0)
        self.ladder = ladder
        self.rank = rank
        self.take_traits(ladder.traits)

    def __repr__(self) -> str:
        return f"<{self.count} of {self.name} with k = {self.traits.k:.3g}>"

    @property
    def species(self) -> "Ladder":
        return self.ladder

    def take_traits(self, traits: Prey) -> None:
        self.traits = traits.model_copy(update={"k": self.rank / (traits.classes - 1)})

    def gain_rate(self) -> float:
        """Faithful births, mutants from either side, and immigrants.

        At an end the class is its own neighbour, as a step off the ladder changes nothing.
        """
        traits, classes = self.traits, self.ladder.classes
        below, above = classes[max(self.rank - 1, 0)], classes[min(self.rank + 1, len(classes) - 1)]
        faithful = (1 - traits.mutation) * self.count
        mutant = traits.mutation / 2 * (below.count + above.count)
        immigrants = traits.immigration * self.size if self is self.ladder.starting else 0.0
        return (traits.growth + traits.turnover) * (faithful + mutant) + immigrants


class Ladder:
    """The species as a whole. Predators meet its `classes`, and `traits.k` is its starting k."""

    def __init__(self, name: str, index: int, traits: Prey, size: float, count: int) -> None:
        self.name = name
        self.traits = traits
        self.role = traits.role
        self.in_complex = True
        self.size = size
        self.classes = [LadderClass(self, rank, index + rank) for rank in range(traits.classes)]
        #: The class of founders, immigrants and those that an event adds.
        self.starting = self.classes[traits.starting_class]
        self.starting.count = count
        self._shares = [float(prey is self.starting) for prey in self.classes]

    def __repr__(self) -> str:
        return f"<{self.count} of {self.name} in {len(self.classes)} classes>"

    @property
    def count(self) -> int:
        return sum([prey.count for prey in self.classes])

    @property
    def density(self) -> float:
        return self.count / self.size

    def take_traits(self, traits: Prey) -> None:
        self.traits = traits
        for prey in self.classes:
            prey.take_traits(traits)

    def note_shares(self) -> list[float]:
        """Each class's share of the species. With none alive, the shares last noted."""
        if total := self.count:
            self._shares = [prey.count / total for prey in self.classes]
        return self._shares

    def mean(self, values: Sequence[float]) -> float:
        """Over its individuals, of values in the order of ``model.classes``. NaN if none lives."""
        if not (total := self.count):
            return math.nan
        return sum(prey.count / total * values[prey.index] for prey in self.classes if prey.count)
