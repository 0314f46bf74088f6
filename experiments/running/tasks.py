"""Cut the work that is still to do into tasks of about a second."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.experiments.study.point import Point

THEORY = -1  # the replicate number of the deterministic run
Indices = NDArray[np.int64]
Request = tuple[Point, Indices]  # a point, and the numbers of some replicates in rising order

LONGEST, SHORTEST = 1.0, 0.1  # seconds
_MOST_ROWS = 50_000


@dataclass
class Task:
    """Runs that are done together."""

    parts: list[Request] = field(default_factory=list)
    cost: float = 0.0
    rows: float = 0.0


def every_run(points: Sequence[Point]) -> list[Request]:
    """The deterministic run and the replicates of each point."""
    return [(point, np.arange(THEORY, point.settings.replicates)) for point in points]


def _groups(point: Point, indices: Indices) -> Iterator[tuple[Indices, float]]:
    """The deterministic run and the replicates, each with the cost of one run."""
    theory = int(indices.size > 0 and indices[0] == THEORY)
    yield indices[:theory], point.theory_cost()
    yield indices[theory:], point.replicate_cost()


def total_cost(requests: Sequence[Request]) -> float:
    """Roughly the seconds that one core needs."""
    return sum(len(group) * cost for request in requests for group, cost in _groups(*request))


def _rows(point: Point) -> float:
    settings = point.settings
    each = point.parameters.recorded_individuals(settings.size) if settings.individuals else 0
    return (settings.steps + 1) * (1 + each + point.stored_classes)


def make_tasks(requests: Sequence[Request], workers: int) -> Iterator[Task]:
    """Tasks shrink as the work runs out, so that all workers finish together."""
    left, task = total_cost(requests), Task()
    shortest = min(SHORTEST, max(0.01, left / workers))  # a search's short rounds are shared too
    for point, indices in requests:
        rows = _rows(point)
        for group, cost in _groups(point, indices):
            while group.size:
                seconds = min(LONGEST, max(shortest, left / (4 * workers)))
                room = round(min((seconds - task.cost) / cost, (_MOST_ROWS - task.rows) / rows))
                if room < 1 and task.parts:
                    yield task
                    task = Task()
                    continue
                taken, group = group[: max(room, 1)], group[max(room, 1) :]
                task.parts.append((point, taken))
                task.cost += cost * taken.size
                task.rows += rows * taken.size
                left -= cost * taken.size
    if task.parts:
        yield task
