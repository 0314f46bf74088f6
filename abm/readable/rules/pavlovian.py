"""``rule = "pavlovian"``: a linear-operator rule, of the kind in Turner & Speed (1996).

Copy this class to start a rule of your own.
"""

import math

from mimicry_abm.abm.own.rule import PreyMet, Rule, per_prey


class Pavlovian(Rule):
    parameters = {"learning_rate": 0.5, "forgetting": 0.02, "naive_attack": 0.5}
    state = {"attack": per_prey("naive_attack")}

    def chance(self, prey: PreyMet) -> float:
        return self.attack[prey.index]

    def learn(self, prey: PreyMet, attacked: bool, killed: bool) -> None:
        """Each chance moves towards this prey's palatability, as far as the two look alike."""
        if attacked:
            for other in range(len(self.attack)):
                error = prey.palatability - self.attack[other]
                self.attack[other] += self.learning_rate * prey.resemblance[other] * error

    def fade(self, elapsed: float) -> None:
        """Forgetting draws each chance back to the naive one."""
        lost = -math.expm1(-self.forgetting * elapsed)
        for other in range(len(self.attack)):
            self.attack[other] += lost * (self.naive_attack - self.attack[other])

    def educate(self, prey: PreyMet, chance: float) -> None:
        self.attack[prey.index] = chance
