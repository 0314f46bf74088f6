"""The sections of a study's report."""

from typing import Any

import pandas as pd

from mimicry_abm.analysis.extinction.survival import survival_section
from mimicry_abm.analysis.presentation import description
from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.presentation.page import CaptionedFigure, Section
from mimicry_abm.analysis.presentation.series import all_series
from mimicry_abm.analysis.presentation.style import NEUTRAL, species_colours, theme
from mimicry_abm.analysis.presentation.subject import presenting
from mimicry_abm.analysis.statistics.points import TOLERANCE
from mimicry_abm.analysis.statistics.summary import few_survivors
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report import design_figures, findings, run_figures
from mimicry_abm.analysis.study_report.design_figures import Output
from mimicry_abm.analysis.study_report.environment import environment_section
from mimicry_abm.analysis.study_report.questions import Question, main_question

_MOST_SITES = 25  # that the headline figure names


def _outputs(tables: Tables, rows: pd.DataFrame, columns: dict[str, str]) -> list[Output]:
    """An output for each species. `columns` renames those of the summary."""
    rows, colours = rows.rename(columns=columns), species_colours(tables.species)
    return [
        Output(name, own.set_index("point").assign(lost=tables.lost[name]), colours[name])
        for name, own in rows.groupby("species", sort=False)
    ]


def _headline(tables: Tables, question: Question) -> list[CaptionedFigure]:
    """The paper's question across the study. There is none for one point, or with no such runs."""
    if len(tables.points) == 1 or not question.shares["hits"].any():
        return []
    rows = question.shares.assign(marked=question.predicted)
    output = Output("", rows, NEUTRAL, f"the {tables.theory} {question.prediction}")
    if design_figures.form(tables) == "table" and len(rows) <= _MOST_SITES:
        figure = design_figures.by_site(tables, output, question.chance)
        words = "Bars are 95% intervals."
    else:
        figure, words = design_figures.draw(tables, [output], question.chance, question.is_risk)
    return [CaptionedFigure("headline", figure, f"The {question.chance} by the end. {words}")]


def _abundance(tables: Tables, summary: pd.DataFrame) -> list[CaptionedFigure]:
    rows, means = summary.copy(), {"abm_mean": "value", "abm_low": "low", "abm_high": "high"}
    rows.loc[rows["point"].map(few_survivors(tables)), list(means)] = float("nan")
    rows["few"] = rows["abm_mean_all"].where(rows["abm_mean"].isna())
    theory = {"ode_mean": "theory", "ode_min": "theory_min", "ode_max": "theory_max"}
    outputs = _outputs(tables, rows, means | theory)
    figure, words = design_figures.draw(tables, outputs, "mean density", risk=False)
    if summary["completed"].any():
        words = (
            "The ABM's mean is over the runs that keep every species. Where those are under half, "
            f"an open circle marks the mean of all runs. {words}{_random_changes(tables)}"
        )
        if any(each.removed for each in tables.absences):
            words += " A mean includes any time before the removal that is not discarded."
    elif design_figures.form(tables) == "lines":
        words = ""
    return [
        CaptionedFigure("abundance", figure, f"Mean density after the discarded start. {words}")
    ]


def _extinction(tables: Tables, summary: pd.DataFrame) -> list[CaptionedFigure]:
    exempt = (tables.immigrant | (tables.absent & ~tables.lost)).all()
    outputs = _outputs(tables, summary, {"p_extinct": "value", "p_low": "low", "p_high": "high"})
    removed = {name for each in tables.absences for name in each.removed}
    outputs = [
        output._replace(title=f"{output.title}{' (removed)' * (output.title in removed)}")
        for output in outputs
        if not exempt[output.title]
    ]
    if not (outputs and summary["completed"].any()):
        return []
    figure, words = design_figures.draw(tables, outputs, "extinction risk", risk=True)
    caption = f"The share of runs in which each species fell to the threshold by the end. {words}"
    return [CaptionedFigure("extinction", figure, caption)]


def _random_changes(tables: Tables) -> str:
    random = any(each.random for each in tables.parameters)
    return f" This {tables.theory} follows only the changes that are not random." * random


def _trajectories(tables: Tables) -> list[CaptionedFigure]:
    caption = f"The {tables.theory} in black, and in colour up to {run_figures.SAMPLES} runs."
    if random := _random_changes(tables):
        caption += f"{random} Dashes are the ODE in the environment of the first run, the boldest."
    figure = run_figures.trajectory_figure(tables)
    return [CaptionedFigure("trajectories", figure, caption)] if figure else []


def _behaviour(tables: Tables) -> list[CaptionedFigure]:
    along_key = bool(tables.keys) and design_figures.form(tables) == "lines"
    largest = " at the largest size" * ("size" in all_series(tables)[0].label)
    caption = (
        f"Means over runs with no extinction{largest}, where those are at least half, with 95% "
        "intervals."
        if along_key
        else f"Means over the living predators of the first run{' of point 1' * bool(tables.keys)}."
    )
    caption += f" Dashes are the {tables.theory}'s predator, which knows the true densities."
    figure = run_figures.behaviour_figure(tables, along_key)
    return [CaptionedFigure("predators", figure, caption)] if figure else []


@theme()
def sections(
    tables: Tables, summary: pd.DataFrame, study: Any, own_predator: bool
) -> list[Section]:
    """The first section holds the headline figure and findings. `study` is the `Study`."""
    with presenting(study):
        return _sections(tables, summary, study, own_predator)


def _sections(
    tables: Tables, summary: pd.DataFrame, study: Any, own_predator: bool
) -> list[Section]:
    question, simulated = main_question(tables, summary, study.system), summary["completed"].any()
    columns = {f"initial_{name}": name for name in tables.species}
    starts = tables.completed.set_index("point")[list(columns)].rename(columns=columns)
    told = (study, description.runs_done(study), starts, own_predator)
    abundance, runs = _abundance(tables, summary), _trajectories(tables)
    headline = _headline(tables, question) or [
        (abundance if tables.keys or not runs else runs).pop()
    ]
    key = (
        f"A mean density agrees with the {tables.theory} if its whole 95% interval is within "
        f"{TOLERANCE:.0%} of it, and is higher or lower if none of the interval is. There is no "
        f"verdict where most runs lose a species.{_random_changes(tables)}"
    )
    statistics = (
        " Means leave out the first {:.0%} of each run, and are over the runs that kept every "
        "species, with 95% t intervals. Risks have 95% Clopper-Pearson intervals."
    ).format(tables.points.at[0, "discard"])
    statistics = statistics if simulated and "discard" not in tables.keys else ""
    verdicts = {"A row for each point": findings.verdict_table(tables, summary, question)}
    main = findings.all_findings(tables, summary, study.system)
    found = [
        Section("In short", main, headline, text=description.opening(*told)),
        Section("Verdicts", tables=verdicts, text=key if simulated else "What the equations do."),
        Section("Abundance", figures=abundance),
        Section("Extinction", figures=_extinction(tables, summary)),
        *filter(None, [environment_section(tables, summary), survival_section(tables)]),
        Section("Sample runs", figures=runs),
        Section("What predators believe and attack", figures=_behaviour(tables)),
        Section("Methods", text=description.methods(*told) + statistics),
        Section("The numbers", tables={"Each point and species": tables.labelled(summary)}),
        Section("The study file", listing=study.to_toml()),
    ]
    for section in found:
        Absences.of(tables).label_figures(section)
    return found
