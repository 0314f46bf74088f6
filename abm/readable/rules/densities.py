"""``rule = "densities"``: learn how common each prey is, and apply the foraging rule to that."""

import math
from collections.abc import Sequence

from mimicry_abm.abm.readable.rules.informed import Informed


class Densities(Informed):
    """Its state is the predator's `memory`, which subclasses may read under any rule."""

    def beliefs(self) -> list[float]:
        """Encounters per effort, with a prior. A species' effort is the mean over its classes."""
        seen, effort = self.predator.memory.recall(self.model.now)
        prior, beliefs = self.predator.traits.prior, []
        for species, innate in zip(
            self.model.prey.values(), self.model.innate_beliefs, strict=True
        ):
            met = searched = 0.0
            for prey, share in zip(species.classes, species.note_shares(), strict=True):
                met += seen[prey.index]
                searched += share * effort[prey.index]
            beliefs.append((met + prior * innate) / (searched + prior))
        return beliefs


class Memory:
    """For each class of prey, the encounters `seen` and the search `effort` that they took.

    Both fade as exp(-t / span). They are stored as they stood at `updated`, and brought up to
    date only when something changes, which is exact because `effort_rates` is constant between.
    """

    def __init__(self, species: int, span: float, now: float) -> None:
        self.span = span
        self.updated = now
        self.seen = [0.0] * species
        self.effort = [0.0] * species
        self.effort_rates: Sequence[float] = [0.0] * species

    def recall(self, now: float) -> tuple[list[float], list[float]]:
        """`seen` and `effort` as they stand at `now`."""
        if now == self.updated:
            return self.seen.copy(), self.effort.copy()
        lost = -math.expm1((self.updated - now) / self.span)
        kept, searched = 1 - lost, self.span * lost
        return (
            [seen * kept for seen in self.seen],
            [
                effort * kept + rate * searched
                for effort, rate in zip(self.effort, self.effort_rates, strict=True)
            ],
        )

    def catch_up(self, now: float) -> None:
        if now != self.updated:
            self.seen, self.effort = self.recall(now)
            self.updated = now

    def count(self, index: int, now: float) -> None:
        """Remember one encounter."""
        self.catch_up(now)
        self.seen[index] += 1

    def search(self, effort_rates: Sequence[float], now: float) -> None:
        """From `now` on, effort builds up at these rates."""
        self.catch_up(now)
        self.effort_rates = effort_rates

    def copy_from(self, teacher: "Memory", now: float) -> None:
        self.seen, self.effort = teacher.recall(now)
        self.updated = now
