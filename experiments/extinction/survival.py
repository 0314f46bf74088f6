"""How long do populations last, and which goes first?"""

from collections.abc import Iterable

from mimicry_abm.analysis.extinction.survival import findings, lifetimes_section, say
from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.lifetimes import Lifetimes
from mimicry_abm.analysis.study_report import scenarios
from mimicry_abm.analysis.study_report.findings import DIFFERENCES
from mimicry_abm.experiments.extinction.dry_run import cost_of_replicates
from mimicry_abm.experiments.extinction.inputs import with_replicates
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import Results, StudyLike, results_of
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError


def survival(
    study: StudyLike | Results,
    *,
    thresholds: Iterable[int] | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """Survival curves, times to extinction, and which species goes first.

    Args:
        study: A study to run, or the `Results` of one.
        thresholds: The counts at or below which a species is lost, in place of the study's one
            ``threshold``.
        out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``survival``, ``first`` and ``curves``.

    Example:
        >>> mimicry.survival("extinction", thresholds=[0, 5]).table
    """
    results = None
    if isinstance(study, Results):
        if thresholds is not None or predator_class is not None:
            raise InputError(
                "Other thresholds or another predator need new runs. Give the study in place of "
                "its results."
            )
        results, study = study, study._described
    else:
        study = with_predator(study, predator_class)
        if thresholds is not None:
            study = study.set({"sweep.threshold": thresholds})
        warn_of_cautions(study)
    study = with_replicates(study)
    title = "Time to extinction"
    if dry_run and results is None:
        return cost_of_replicates(title, study, workers)
    if dry_run:
        raise InputError("These results need no more runs. Leave out dry_run.")
    with Question(title, study, {}, out, workers, scheduler, progress) as question:
        results = results or results_of(study, question)
        tables = results._tables
        lifetimes = Lifetimes(tables)
        section = lifetimes_section(lifetimes, in_full=True)
        if study.control and len(tables.completed):  # the same test as in the study's own report
            rest = findings(lifetimes, Budget(Budget().error - DIFFERENCES.error), has_control=True)
            section.findings = [*scenarios.findings(tables, DIFFERENCES), *rest]
        else:
            section.findings = findings(lifetimes, Budget())
        Absences.of(tables).announce(section, [])
        section.findings[:0] = results._problems()
        found = {
            "survival": lifetimes.table,
            "first": lifetimes.first_table(),
            "curves": lifetimes.curve_table(),
        }
        named = {name: tables.labelled(rows) for name, rows in found.items()}
        return question.answer(named, section, Section("Statistics", text=say("statistics")))
