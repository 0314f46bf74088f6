"""What a question about risk would cost. Nothing is run or written."""

from collections.abc import Sequence

import pandas as pd

from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.running.workers import worker_count
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import Study

Work = Sequence[tuple[Point, int]]  # points, each with a number of runs

_say = Wording("presentation/answers.jinja")


def cost_of(title: str, study: Study, first: Work, most: Work, workers: int | None) -> Answer:
    """An answer whose table ``cost`` has a row for the `first` pass, and one for the `most`."""
    rows = [
        {
            "work": name,
            "runs": sum(runs for _, runs in work),
            "seconds": sum(runs * one.replicate_cost() for one, runs in work)
            / worker_count(workers),
        }
        for name, work in {"first pass": first, "at most": most}.items()
    ]
    finding = _say("dry_run", points=len(study.points), first=rows[0], most=rows[1])
    section = Section("Cost", [finding], simulated=False)
    return Question(title, study, {"dry_run": True}).answer({"cost": pd.DataFrame(rows)}, section)


def cost_of_replicates(title: str, study: Study, workers: int | None) -> Answer:
    """For a question that runs each point's own number of replicates."""
    work = [(point, point.settings.replicates) for point in study.points]
    return cost_of(title, study, work, work, workers)
