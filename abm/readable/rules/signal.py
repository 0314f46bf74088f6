"""``rule = "signal"``: learn a threshold on a noisy signal, by climbing the gradient of the gain.

A member of the complex shows a signal that is exponential with mean 1 / k. Attacking above a
threshold then gives p_mimic = p_model ** k, which is the constraint of the foraging rule.
"""

import math
from typing import TYPE_CHECKING, Self

from mimicry_abm.abm.readable.prey import Population
from mimicry_abm.abm.readable.rules.informed import ByTaste
from mimicry_abm.meanfield.foraging.signal_detection import mean_chance

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.predator import Predator


class Signal(ByTaste):
    """Holds `threshold`, and the fading sums `eaten` and `spent`."""

    def __init__(self, predator: "Predator") -> None:
        super().__init__(predator)
        self.threshold = self.eaten = self.spent = 0.0
        self.searching = False
        self._seen: tuple[float, float] | None = None  # the last signal's time, and its chance

    def gain(self) -> float:
        """Its own estimate of G."""
        return self.eaten / self.spent if self.spent > 0 else 0.0

    def chance(self, prey: Population) -> float:
        """For a member, the mean over its signals. Alternative prey are known at sight."""
        if prey.in_complex:
            return mean_chance(prey.likeness_to_model, self.threshold, self.predator.traits.blur)
        return float(prey.traits.expected_value > self.gain() * prey.traits.expected_handling)

    def learn(self, prey: Population, attacked: bool, killed: bool) -> None:
        if not attacked:
            return
        value = prey.traits.value if killed else 0.0
        handling = prey.traits.handling if killed else prey.traits.handling_survived
        if prey.in_complex:
            if self._seen is None or self._seen[0] != self.model.now:  # a subclass decided alone
                self._seen = self.model.now, self._chance_at_new_signal(prey)
            largest = max(abs(traits.value) for traits in self.model.parameters.prey.values())
            profit = (value - self.gain() * handling) / (largest or 1.0)
            self.threshold -= self.predator.traits.learning_rate * (1 - self._seen[1]) * profit
        self.eaten += value
        self.spent += handling
        self._seen = None

    def fade(self, elapsed: float) -> None:
        traits = self.predator.traits
        kept = math.exp(-elapsed / traits.memory)
        searched = -traits.pace * traits.memory * math.expm1(-elapsed / traits.memory)
        self.threshold *= math.exp(-traits.forgetting * elapsed)
        self.eaten *= kept
        self.spent = self.spent * kept + (searched if self.searching else 0.0)

    def educate(self, prey: Population, chance: float, densities: list[float]) -> None:
        if prey.role == "model":
            self.threshold = -math.log(max(chance, 1e-9))
            self.spent = self.predator.traits.pace * self.predator.traits.memory
            self.eaten = float(self.model.policy(densities).gain) * self.spent

    def _chance_at_new_signal(self, prey: Population) -> float:
        k = prey.likeness_to_model
        signal = self.model.random.expovariate(k) if k > 0 else math.inf
        excess = (signal - self.threshold) / self.predator.traits.blur
        return 0.5 + 0.5 * math.tanh(excess / 2)  # the logistic function, which cannot overflow

    def look_at(self, prey: Population, probability: float) -> float:
        """If a subclass has changed `probability`, every chance moves towards 0 or 1 to match."""
        self._seen = None
        if not prey.in_complex:
            return probability
        chance, mean = self._chance_at_new_signal(prey), self.chance(prey)
        self._seen = self.model.now, chance
        if not 0 < probability < 1:
            return probability
        if probability <= mean:
            return chance * probability / mean
        return 1 - (1 - chance) * (1 - probability) / (1 - mean)

    def search(self, searching: bool) -> None:
        self.catch_up()
        self.searching = searching

    def inherit(self, parent: Self) -> None:
        self.threshold, self.eaten, self.spent = parent.threshold, parent.eaten, parent.spent
