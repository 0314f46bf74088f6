"""Say what a study simulates: briefly for a report's first screen, and in full for its methods.

The facts are gathered here, and `description.jinja` words them. `study` is a `Study`.
"""

from dataclasses import replace
from operator import attrgetter
from typing import Any

import pandas as pd

from mimicry_abm import __version__
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.parameter_table import parameter_table
from mimicry_abm.analysis.presentation.subject import class_of, presenting
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics.tables import SCENARIO
from mimicry_abm.meanfield.community import Community

say = Wording("presentation/description.jinja")


def _distinct(values: Any) -> list[Any]:
    return list(dict.fromkeys(values))


class World:
    """What the points of a study have in common, and how they differ.

    `starts` holds initial densities by point and species, and is empty if nothing was simulated.
    `done` says what a question computed, and `sampled` whether it drew values from the ranges.
    """

    def __init__(self, study: Any, starts: pd.DataFrame, done: str = "", sampled: bool = False):
        self.study, self.done, self.simulated = study, done, len(starts) > 0
        self.ranges, self.first = study.ranges if sampled else {}, study.points[0].parameters
        self.community = isinstance(self.first, Community)
        self.varied = {
            key: _distinct(point.label[key] for point in study.points)
            for key in study.keys
            if key != SCENARIO
        }
        self.unsettled = False  # whether a start was taken before the equations had settled
        self.release = __version__  # that made the runs
        self.searched_sizes: list[float] = []  # the ends of a search that ignores the study's size
        self.counts = self._counts(starts.dropna())
        self.first_point_only = starts.index.nunique() < len(study.points)
        points = study.points if self.community else []
        traits = [point.parameters.predator for point in points] if self.simulated else []
        self.own_rules = _distinct(
            one.own_rule.name for one in traits if one.own_rule and one.learns
        )
        each = [(class_of(study, p), p.parameters.predator) for p in points if self.simulated]
        self.classes = _distinct(name for name, one in each if name and not one.own_rule)
        built_in = [one for name, one in each if not name]
        self.rules = _distinct(one.rule for one in built_in if one.learns)
        self.other_predator = bool(self.classes) or any(one.learns_by_taste for one in traits)
        self.events = self._tables(points, "event")
        self.variations = self._tables(points, "variation")

    def settings(self, key: str) -> list[Any]:
        """The distinct values of a setting, such as "size"."""
        return _distinct(getattr(point.settings, key) for point in self.study.points)

    @property
    def sizes(self) -> list[float]:
        return self.searched_sizes or self.settings("size")

    def _mimics(self, profitable: bool) -> list[str]:
        """Those that are profitable at every point, or unprofitable at every point."""
        every = [point.parameters.prey for point in self.study.points]
        return [
            name
            for name in self.first.mimics
            if all((prey[name].value > 0) == profitable for prey in every)
        ]

    @property
    def batesian(self) -> list[str]:
        return self._mimics(profitable=True)

    @property
    def mullerian(self) -> list[str]:
        return self._mimics(profitable=False)

    def values(self, key: str) -> list[Any]:
        """The distinct values of a parameter, such as "predator.kind"."""
        return _distinct(attrgetter(key)(point.parameters) for point in self.study.points)

    def having(self, field: str) -> list[str]:
        """The species for which a field, such as "immigration", is not always zero."""
        every = [
            {**p.parameters.prey, "predator": p.parameters.predator} for p in self.study.points
        ]
        return [n for n in self.first.species if any(getattr(e[n], field, 0) for e in every)]

    @staticmethod
    def _tables(points: Any, kind: str) -> dict[str, dict[str, Any]]:
        """By name: the distinct `versions` of an event or variation, and any `only` scenarios."""
        found = {}
        for name in _distinct(name for p in points for name in getattr(p.parameters, kind)):
            own = [point for point in points if name in getattr(point.parameters, kind)]
            tables = (getattr(point.parameters, kind)[name] for point in own)
            versions = list({repr(table): table for table in tables}.values())
            only = _distinct(p.label[SCENARIO] for p in own) if len(own) < len(points) else []
            found[name] = {"versions": versions, "only": only}
        return found

    def _counts(self, starts: pd.DataFrame) -> dict[str, list[float]]:
        """By species: the fewest and the most individuals at the start."""
        scales = {}
        for number in starts.index.unique():
            point = self.study.points[number]
            size = point.settings.size
            scales[number] = point.parameters.scale(size) if self.community else size
        counts = starts.mul(pd.DataFrame(scales, starts.columns).T.reindex(starts.index))
        counts = counts.mask(counts.gt(0) & counts.lt(1), 1)  # as any founders are at least one
        return {name: [own.min(), own.max()] for name, own in counts.items() if len(own)}


def title(study: Any) -> str:
    with presenting(study):
        return study.title or say("title", w=World(study, pd.DataFrame()))


def opening(world: World) -> str:
    return say("opening", w=world)


def methods(world: World, *more: str) -> Section:
    """Prose in the order of the summary ODD protocol, `more` paragraphs, references and a table."""
    parts = ("purpose", "entities", "processes", "foraging", "learning", "concepts", "experiments")
    text = "\n".join([*(say(part, w=world) for part in parts), *more])
    references = say("references", text=text).split(" | ")
    table = parameter_table(world.study, world.ranges, world.simulated)
    return Section("Methods", text="\n".join([text, *references]), tables={"Parameters": table})


def described_answer(
    sections: list[Section], study: Any, options: Any, starts: pd.DataFrame, *_: Any
) -> list[Section]:
    """A question's sections, with the opening paragraph, the methods and the study file."""
    first, *rest = sections
    listing = [Section("The study file", listing=study.to_toml())] if study else []
    if sections[-1].title == "Methods":  # the question runs no community, and describes itself
        return [*sections, *listing]
    if study is None:
        return [replace(first, text=say("reproduction", papers=options.get("papers", ()))), *rest]
    with presenting(study):
        world = World(study, starts, first.text, sampled="samples" in options)
        world.unsettled = any(getattr(one, "kind", "") == "unsettled" for one in first.findings)
        if "largest" in options:
            world.searched_sizes = [options["smallest"], options["largest"]]
        chosen = say("options", options={k: v for k, v in options.items() if v is not None})
        return [replace(first, text=opening(world)), *rest, methods(world, chosen), *listing]
