"""The steps that the searches for a safe size and a safe range share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mimicry_abm.analysis.risk.evidence import UNDECIDED, Crossing, Tally, verdict
from mimicry_abm.analysis.risk.outcomes import Outcome
from mimicry_abm.experiments.point import Point
from mimicry_abm.experiments.risk import question
from mimicry_abm.experiments.risk.sampling import Search

ERROR = 0.05  # the chance that any claim about one point, or one range, is wrong
_FEWEST = 8  # runs in a round


@dataclass
class Trials:
    """The runs of one search, by the value of the key that it varies."""

    outcome: Outcome
    level: float
    most: int
    expected: set[str] = field(default_factory=set)  # species whose absence is a loss
    tallies: dict[float, Tally] = field(default_factory=dict)

    def more(self, value: float, point: Point, count: int) -> Search[Tally]:
        present, absent = question.at_risk(point, self.outcome)
        if not present.groups or (len(self.outcome.groups) > 1 and self.expected & set(absent)):
            return Tally(count, count)
        (sample,) = yield [(point, count)]
        tally = sample.tally(present)
        self.tallies[value] = tally.plus(self.tallies.get(value, Tally()))
        return tally

    def locate(
        self,
        crossing: Crossing,
        values: list[float],
        point_at: Callable[[float], Point],
        stride: float = math.inf,
    ) -> Search[None]:
        """Add runs until the crossing is settled, or they are used up."""
        runs = 0
        while runs < self.most and not (crossing.settled or crossing.contradicted):
            index = crossing.next_position(stride)
            count = min(max(_FEWEST, runs // 12), self.most - runs)
            tally = yield from self.more(values[index], point_at(values[index]), count)
            crossing.add(index, tally)
            runs += count

    def judge(self, value: float, point: Point, error: float, most: int) -> Search[str]:
        """Add runs at one value until it has a verdict, or has had `most`."""
        tally = self.tallies.get(value, Tally())
        while (found := verdict(tally, self.level, error)) == UNDECIDED and tally.runs < most:
            count = min(max(_FEWEST, tally.runs // 5), most - tally.runs)
            tally = tally.plus((yield from self.more(value, point, count)))
        return found


def shortfall(crossing: Crossing) -> str:
    if crossing.contradicted:
        return "not enough data: the risk seems to cross the level more than once"
    short = "not enough data to reach the tolerance: raise max_replicates"
    return "" if crossing.settled else short
