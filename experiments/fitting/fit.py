"""Fit rules of learning to the trials of an experiment."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mimicry_abm.analysis.fitting.report import Facts, sections
from mimicry_abm.analysis.fitting.verdicts import NO_LEARNING
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.experiments.extinction.inputs import whole
from mimicry_abm.experiments.files import Folder, write_bytes
from mimicry_abm.experiments.fitting import curves
from mimicry_abm.experiments.fitting.candidates import candidates, fitted_study
from mimicry_abm.experiments.fitting.no_learning import fit_no_learning
from mimicry_abm.experiments.fitting.steps import Fitted, Fitting, fit_one
from mimicry_abm.experiments.fitting.trial_table import read_trials
from mimicry_abm.experiments.ode_limit.points import community, community_study, refuse_evolving
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running import manifest
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import Study

STUDY_FILE = "fitted.toml"


class Fit(Answer):
    """An `Answer` that also holds each rule's study with its fitted values, the best rule first."""

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        sections: Sequence[Section],
        question: Question,
        studies: dict[str, Study],
    ) -> None:
        super().__init__(tables, sections, question)
        self.studies = studies

    @property
    def study(self) -> Study:
        return next(iter(self.studies.values()))

    def _study_files(self) -> dict[str, str]:
        files = {STUDY_FILE: self.study.to_toml()}
        for rank, (name, study) in enumerate(list(self.studies.items())[1:], 2):
            files[f"fitted-{rank}-{re.sub(r'[^A-Za-z0-9_]+', '-', name):.40}.toml"] = (
                study.to_toml()
            )
        return files

    def _write(self, folder: Path) -> Path:
        files = {name: text.encode() for name, text in self._study_files().items()}
        there = [name for name in files if (folder / name).is_file()]
        manifest.refuse_overwriting(
            folder, [n for n in there if (folder / n).read_bytes() != files[n]]
        )
        page = super()._write(folder)
        for name, text in files.items():
            write_bytes(folder / name, text)
        return page

    def _page(self) -> tuple[str, list[Section], list[str]]:
        listing = Section(f"The fitted study, {STUDY_FILE}", listing=self.study.to_toml())
        return self.title, [*self._sections, listing], []


def _comparison(results: Mapping[str, Fitted], none: tuple[Any, int]) -> pd.DataFrame:
    rows = [
        (name, one.log_likelihoods.sum(), len(one.estimates), one.p_misfit)
        for name, one in results.items()
    ]
    rows.append((NO_LEARNING, none[0].sum(), none[1], float("nan")))
    table = pd.DataFrame(rows, columns=["rule", "log_likelihood", "parameters", "p_misfit"])
    table.insert(3, "aic", 2 * table["parameters"] - 2 * table["log_likelihood"])
    table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
    return table.sort_values("aic", kind="stable", ignore_index=True)


def fit(
    study: StudyLike,
    trials: Folder | pd.DataFrame,
    *,
    predator_class: PredatorClass = None,
    resamples: int = 200,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Fit:
    """Estimate a rule of learning from trials, by maximum likelihood, and test how well it fits.

    Args:
        study: Gives the prey and the rule. Its ``[ranges]`` give the keys to estimate, and bounds.
        trials: A CSV file or a DataFrame with a row for each prey shown, and the columns
            ``predator``, ``trial``, ``prey``, ``attacked``, and perhaps ``time`` and ``value``.
        predator_class: A subclass of `Rule`, or a dict of them by name, in which None is the
            study's ``"pavlovian"``. Each is fitted on the keys that it uses.
        resamples: How many times the predators are resampled for the intervals.
        out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``estimates``, ``comparison``, ``curves`` and ``recovery``. Its
        `study` has the best rule with its fitted values, and `studies` has each rule's by name.

    Example:
        >>> ranges = {"predator.learning_rate": {"from": 0, "to": 1}}
        >>> study = mimicry.Study(predator={"rule": "pavlovian"}, ranges=ranges)
        >>> mimicry.fit(study, "trials.csv").table
    """
    resamples = whole("resamples", resamples, 50, 100_000)
    study = community_study(with_predator(study, predator_class), "A fit")
    refuse_evolving(study, "A fit", "remove it until the rule is fitted")
    rules = {candidate.name: candidate for candidate in candidates(study)}
    read = read_trials(trials, list(community(study.points[0]).prey))
    fittings = {
        name: Fitting(one, read, study.points[0].settings.seed) for name, one in rules.items()
    }
    options = {"digest of the trials": read.digest(), "resamples": resamples}
    title = "Rules of learning fitted to trials"
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        results = {name: fit_one(question, one, resamples) for name, one in fittings.items()}
        comparison = _comparison(results, none := fit_no_learning(read))
        results = {name: results[name] for name in comparison["rule"] if name != NO_LEARNING}

        def joined(part: str) -> pd.DataFrame:
            parts = {name: getattr(one, part) for name, one in results.items()}
            table = pd.concat(
                {name: part for name, part in parts.items() if len(part)}, names=["rule"]
            )
            return table.reset_index("rule").reset_index(drop=True)

        tables = {"estimates": joined("estimates"), "comparison": comparison}
        tables |= {part: joined(part) for part in ("curves", "recovery")}
        leading = fittings[next(iter(results))]
        facts = Facts(
            blocks=joined("blocks"),
            log_likelihoods={n: one.log_likelihoods for n, one in results.items()}
            | {NO_LEARNING: none[0]},
            found_once=[name for name, one in results.items() if one.found_once],
            fades=next(iter(results.values())).fades,
            timed=read.timed,
            trials=len(read.shown_together),
            choices=int((read.shown_together > 1).sum()),
            starts=leading.starts,
            resamples=resamples,
            refits=leading.simulations,
            simulations=curves.SIMULATIONS,
        )
        studies = {
            name: fitted_study(study, rules[name], dict(one.estimates[["key", "estimate"]].values))
            for name, one in results.items()
        }
        answer = Fit(tables, sections(tables, facts), question, studies)
        if question.out is not None:
            answer._write(question.out)
        return answer
