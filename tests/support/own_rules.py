"""Rules as users would write them."""

import math

import mimicry_abm as mimicry


class Toxin(mimicry.Rule):
    parameters = {"alpha": 0.3, "slope": 3.0, "clearance": 1.0}
    state = {"strength": mimicry.per_prey(0.0), "burden": 0.0}

    def chance(self, prey):
        return 1 / (1 + math.exp(self.burden - self.slope * self.strength[prey.index]))

    def learn(self, prey, attacked, killed):
        if attacked:
            error = (1 if prey.value > 0 else -1) - self.strength[prey.index]
            for other in range(len(self.strength)):
                self.strength[other] += self.alpha * prey.resemblance[other] * error
        if killed and prey.value <= 0:
            self.burden += 0.2

    def fade(self, elapsed):
        self.burden *= math.exp(-self.clearance * elapsed)


class Copy(mimicry.Rule):
    """The rule `pavlovian`, as docs/process.md states it."""

    parameters = {"learning_rate": 0.5, "forgetting": 0.02, "naive_attack": 0.5}
    state = {"p": mimicry.per_prey("naive_attack")}

    def chance(self, prey):
        return self.p[prey.index]

    def learn(self, prey, attacked, killed):
        if attacked:
            for j in range(len(self.p)):
                self.p[j] += (
                    self.learning_rate * prey.resemblance[j] * (prey.palatability - self.p[j])
                )

    def fade(self, elapsed):
        kept = math.exp(-self.forgetting * elapsed)
        for j in range(len(self.p)):
            self.p[j] = self.naive_attack + kept * (self.p[j] - self.naive_attack)

    def educate(self, prey, chance):
        self.p[prey.index] = chance
