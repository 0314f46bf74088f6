"""The steps that the searches for a safe size and a safe range share."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.sequential_tests import (
    SAFE,
    UNDECIDED,
    UNSAFE,
    Crossing,
    LossCount,
    verdict,
)
from mimicry_abm.analysis.statistics.stopping import risk_interval
from mimicry_abm.analysis.statistics.time_lost import share_lost
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.experiments.running.runner import Result, Runs, Search
from mimicry_abm.experiments.study.point import Point

ERROR = 0.05  # the chance that any claim about one point, or one range, is wrong
_FEWEST = 8  # runs in a round
_RESERVE = 0.5  # the last share of the runs, which go first to a safe value near the crossing
CROSSES_AGAIN = "not enough data: the risk seems to cross the level more than once"
TOO_WIDE = "not enough data to reach the tolerance: raise max_replicates"


def count_losses(runs: Runs, outcome: Outcome) -> LossCount:
    lost = ~np.isnan(outcome.times(runs.extinct))
    return LossCount(len(lost), int(lost.sum()), int((~lost & ~runs.finished).sum()))


def interleaved(searches: Sequence[Search[Result]]) -> Search[list[Result]]:
    """Combine searches into one, in which each round holds one round of every unfinished search."""
    results: dict[int, Result] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for index, reply in replies.items():
            try:
                asked[index] = searches[index].send(reply)
            except StopIteration as end:
                results[index] = end.value
        if not asked:
            return [results[index] for index in range(len(searches))]
        runs = iter((yield [request for requests in asked.values() for request in requests]))
        replies = {index: [next(runs) for _ in requests] for index, requests in asked.items()}


@dataclass
class Trials:
    """The runs of one search, by the value of the key that it varies."""

    outcome: Outcome
    level: float
    most: int
    returning: bool = False  # whether the species can return, and so has a share of time lost
    expected: set[str] = field(default_factory=set)  # species whose absence is a loss
    losses_at: dict[float, LossCount] = field(default_factory=dict)
    shares_lost: dict[float, list[float]] = field(default_factory=dict)  # of each run
    verdicts: dict[float, str] = field(default_factory=dict)
    absences: dict[float, Absence] = field(default_factory=dict)
    environments: int = 0  # the random ones that the search has used

    @property
    def runs(self) -> int:
        return sum(losses.runs for losses in self.losses_at.values())

    def looks_decided(self, value: float) -> bool:
        """Whether a value's own 95% interval, which the report shows, leaves out the level."""
        found = risk_interval(self.losses_at.get(value, LossCount()), 0.95)
        return found.high < self.level or found.low > self.level

    def more(self, value: float, point: Point, count: int) -> Search[LossCount]:
        """Add runs at a value. If the loss came before the start, count them as lost instead."""
        absence = self.absences[value] = self.absences.get(value) or absence_at(point)
        present = inputs.at_risk(point, self.outcome, absence)[0]
        missing = len(self.outcome.groups) > 1 and self.expected & set(absence.left_out)
        if absence.lost or missing or not present.groups:
            self.losses_at[value], self.verdicts[value] = LossCount(), UNSAFE
            return LossCount(count, count)
        # Replicates with the same number share their random environment at every value. The tests
        # pool the values and need independent runs, so a search uses each environment only once.
        self.environments += count * point.random
        unused = np.arange(self.environments - count, self.environments)
        (runs,) = yield [(inputs.for_losses(point), unused if point.random else count)]
        losses = count_losses(runs, present)
        self.losses_at[value] = losses.plus(self.losses_at.get(value, LossCount()))
        if self.returning:
            self.shares_lost.setdefault(value, []).extend(runs.share_lost[:, present.species[0]])
        return losses

    def locate(
        self, crossing: Crossing, values: list[float], point_at: Callable[[float], Point], most: int
    ) -> Search[tuple[int, int, str]]:
        """Add up to `most` runs to settle the crossing. Return its bracket, and any note.

        The search aims at a narrow bracket, and may end with neither side proved. So its last
        runs go first to a value a little past the likeliest crossing, which is easier to show safe.
        The bracket is withdrawn if the runs contradict a single crossing.
        """
        for index, value in enumerate(values):
            crossing.hint(index, self.losses_at.get(value, LossCount()))
        runs = 0
        while runs < most and not (crossing.settled or crossing.contradicted):
            index = crossing.next_position()
            if runs >= (1 - _RESERVE) * most and crossing.past_best() < crossing.bracket[1]:
                index = crossing.past_best()
            count = min(max(_FEWEST, runs // 12), most - runs)
            losses = yield from self.more(values[index], point_at(values[index]), count)
            crossing.add(index, losses)
            runs += count
        unsafe, safe = crossing.bracket
        if (
            crossing.contradicted
            or SAFE in map(self._own_verdict, values[: unsafe + 1])
            or UNSAFE in map(self._own_verdict, values[safe:])
        ):
            return -1, len(values), CROSSES_AGAIN
        return unsafe, safe, "" if crossing.settled else TOO_WIDE

    def _own_verdict(self, value: float) -> str:
        """What a value's own runs show, without those of its neighbours."""
        losses = self.losses_at.get(value, LossCount())
        return self.verdicts.get(value) or verdict(losses, self.level, ERROR)

    def record(self, values: list[float], unsafe: int, safe: int) -> None:
        """Give a verdict to the values on each side of a bracket."""
        found = dict.fromkeys(values[: unsafe + 1], UNSAFE) | dict.fromkeys(values[safe:], SAFE)
        self.verdicts = found | self.verdicts

    def judge(self, value: float, point: Point, error: float, usual: int, most: int) -> Search[str]:
        """Add runs at one value until it has a verdict, or has had the `usual` number.

        While it looks decided it goes on, up to `most`.
        """
        losses = self.losses_at.get(value, LossCount())
        while (found := verdict(losses, self.level, error)) == UNDECIDED:
            limit = most if self.looks_decided(value) else min(usual, most)
            if losses.runs >= limit:
                return found
            count = min(max(_FEWEST, losses.runs // 5), limit - losses.runs)
            losses = losses.plus((yield from self.more(value, point, count)))
        self.verdicts[value] = found
        return found


def warn_of_too_few_runs(most: int, level: float, error: float, values: int = 1) -> None:
    """Warn if `most` runs could not show so many values to be safe, even with no loss."""
    fewest = math.floor(math.log(error) / math.log1p(-level))
    while verdict(LossCount(fewest), level, error) != SAFE:
        fewest += 1 + fewest // 100
    if most < fewest * values:
        needed = f"each of up to {values} sizes" if values > 1 else "a value"
        warnings.warn(
            f"max_replicates = {most:,} is too few. Even with no loss, it takes {fewest:,} runs to "
            f"show that {needed} has a risk under {level:g}, and more near an edge. Raise it well "
            f"above {fewest * values:,}.",
            stacklevel=3,
        )


def usual_runs(level: float, error: float) -> int:
    """Enough runs for a verdict on a risk that is not near the level."""
    return round(2.5 * -math.log(error) / level)


def trial_table(
    labels: Sequence[Mapping[str, Any]], key: str, searches: Sequence[Trials]
) -> pd.DataFrame:
    """A row for each value of `key` that each search tried."""
    rows = [
        (
            *label.values(),
            value,
            *losses,
            *risk_interval(losses, 0.95),
            each.verdicts.get(value, UNDECIDED),
        )
        for label, each in zip(labels, searches, strict=True)
        for value, losses in sorted(each.losses_at.items())
    ]
    columns = ["runs", "lost", "exploded", "risk", "risk_low", "risk_high", "verdict"]
    table = pd.DataFrame(rows, columns=[*labels[0], key, *columns])
    shares = [
        share_lost(np.array(each.shares_lost.get(value, [])))
        for each in searches
        for value in sorted(each.losses_at)
        if each.returning
    ]
    return table.join(pd.DataFrame(shares))
