"""The sections of a study's report. `captions.jinja` words their captions."""

from functools import partial
from typing import Any

import pandas as pd

from mimicry_abm.analysis.extinction.survival import survival_section
from mimicry_abm.analysis.presentation import description
from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.presentation.page import CaptionedFigure, Section
from mimicry_abm.analysis.presentation.style import species_colours
from mimicry_abm.analysis.presentation.subject import axis_label, label, presenting
from mimicry_abm.analysis.statistics import environmental
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.contrasts import contrasts, controls, share_years
from mimicry_abm.analysis.statistics.points import TOLERANCE
from mimicry_abm.analysis.statistics.summary import few_survivors, mean_by_point, survivors
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report import evolution, findings, questions, run_figures, scenarios
from mimicry_abm.analysis.study_report.design_figures import MOST_ROWS, Output, captioned, say
from mimicry_abm.analysis.study_report.verdicts import verdict_table

_BEHAVIOURS = ("attack", "belief", "k_real", "image")  # the prefixes of their columns


def _output(name: str, quantity: str, rows: pd.DataFrame, top: float | None = 1) -> Output:
    return Output(label(name), quantity, rows, species_colours([name])[name], top)


def _estimate(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ends = {column: "value", f"{column}_low": "low", f"{column}_high": "high"}
    return rows[list(ends)].rename(columns=ends)


def _asked(tables: Tables, question: questions.Question) -> Output:
    name, rows = question.species, question.estimates(Budget()).reindex(tables.points.index)
    if not name:
        return Output("", question.words, rows.assign(lost=tables.lost.any(axis=1)))
    heading = questions.say("heading", measure=question.measure)
    return _output(name, heading, rows.assign(lost=tables.lost[name]))


def _headline(tables: Tables, summary: pd.DataFrame) -> list[CaptionedFigure]:
    """None for one point, or if there is no control, evolving mimic or run with the outcome."""
    asked, outputs = questions.main_questions(tables), []
    if controls(tables) and len(tables.completed):
        for name in scenarios.focal(tables):
            outputs += [_asked(tables, one) for one in questions.of_species(tables, [name])]
            means = mean_by_point(tables, tables.completed, f"mean_{name}")
            rows = means.rename(columns={"mean": "value"})
            outputs.append(_output(name, axis_label("density", "mean density"), rows, None))
        if len(scenarios.focal(tables)) > 1 and not tables.evolving:
            outputs = [one._replace(shares_panel=True) for one in outputs]
    elif len(tables.points) > 1 and any(one.values.any() for one in asked):
        name, holds = questions.prediction(tables, summary)
        mark = f"the {tables.theory} {questions.say('predicted', prediction=name)}"
        outputs = [_asked(tables, one) for one in asked]
        outputs = [one._replace(rows=one.rows.assign(marked=holds), mark=mark) for one in outputs]
    facts = {"control": tables.study.control, "returning": tables.returning}
    removed = any(set(each.removed) & set(scenarios.focal(tables)) for each in tables.absences)
    caption: str = say("headline", measures=[one.words for one in asked], removed=removed, **facts)
    if tables.evolving and len(tables.points) > 1:
        caption = f"{evolution.say('final_k')} {caption if outputs else ''}"
        outputs = [*evolution.outputs(tables), *outputs]
    return [captioned("headline", tables, outputs, caption)] if outputs else []


def _abundance(tables: Tables, summary: pd.DataFrame, setting: Any) -> CaptionedFigure:
    rows, means = summary.copy(), {"abm_mean": "value", "abm_low": "low", "abm_high": "high"}
    rows.loc[rows["point"].map(few_survivors(tables)), list(means)] = float("nan")
    rows["few"] = rows["abm_mean_all"].where(rows["abm_mean"].isna())
    theory = {"ode_mean": "theory", "ode_min": "theory_min", "ode_max": "theory_max"}
    rows, quantity = rows.rename(columns=means | theory), axis_label("density", "mean density")
    outputs = [
        _output(name, quantity, own.set_index("point").assign(lost=tables.lost[name]), None)
        for name, own in rows.groupby("species", sort=False)
    ]
    removal = any(each.removed for each in tables.absences)
    return captioned("abundance", tables, outputs, say("abundance", removal=removal, **setting))


def _environment(tables: Tables, summary: pd.DataFrame, world: description.World) -> Section | None:
    """None unless some run had a random environment."""
    if environmental.SHARE not in summary:
        return None
    risks = environmental.of_any_species(tables)
    table = tables.labelled(risks.dropna().rename_axis("point").reset_index())
    section = Section("Environmental and demographic chance", text=say("environment", w=world))
    section.tables["The risk of losing a species, in its two parts"] = table
    parts = {"environmental": environmental.ENVIRONMENTAL, "demographic": environmental.DEMOGRAPHIC}
    if risks[list(parts.values())].any(axis=None):
        quantity = "risk of losing a species"
        outputs = [Output(name, quantity, _estimate(risks, part)) for name, part in parts.items()]
        caption = say("risk_parts", w=world)
        section.figures.append(captioned("environmental-risk", tables, outputs, caption))
    outputs = [
        _output(name, "environmental share", _estimate(own.set_index("point"), environmental.SHARE))
        for name, own in summary.groupby("species", sort=False)
        if own[environmental.SHARE].notna().any()
    ]
    if outputs:
        caption = say("variance", w=world)
        section.figures.append(captioned("environmental-variance", tables, outputs, caption))
    return section


def _behaviour(tables: Tables) -> list[CaptionedFigure]:
    """At each point, or through the first run if there is only one point."""
    runs = tables.completed if len(tables.completed) else tables.ode
    recorded = {
        prefix: names
        for prefix in _BEHAVIOURS
        if (names := [name for name in tables.species if f"{prefix}_{name}" in tables.observables])
        and (runs[f"mean_{prefix}_{names[0]}"] > 0).any()
    }
    caption = say("predators", theory=tables.theory, one_run=len(tables.points) == 1)
    if len(tables.points) == 1 and recorded and len(rows := tables.trajectories(0, 1)):
        draw = partial(run_figures.behaviour_figure, tables, rows, recorded)
        return [CaptionedFigure("predators", draw, caption)]
    intact, outputs = survivors(tables), []
    intact = intact.loc[~few_survivors(tables).to_numpy()[intact["point"]]]
    chosen = {"attack": tables.species, "belief": tables.members[-1:], "k_real": tables.members}
    for prefix, names in recorded.items() if len(tables.points) > 1 else ():
        for name in [name for name in names if name in chosen.get(prefix, ())]:
            means = mean_by_point(tables, intact, column := f"mean_{prefix}_{name}")
            rows = means.rename(columns={"mean": "value"}).assign(theory=tables.ode[column])
            quantity = axis_label(f"{prefix}_{name}", say("behaviour", prefix=prefix))
            outputs.append(_output(name, quantity, rows, 1 if prefix == "attack" else None))
    return [captioned("predators", tables, outputs, caption)] if outputs else []


def _sections(tables: Tables, summary: pd.DataFrame, release: str) -> list[Section]:
    study, simulated = tables.study, bool(len(tables.completed))
    columns = {f"initial_{name}": name for name in tables.species}
    starts = tables.completed.set_index("point")[list(columns)].rename(columns=columns)
    world = description.World(study, starts)
    world.release, world.unsettled = release, any(each.unsettled for each in tables.absences)
    random = any(each.random for each in tables.parameters)
    setting = {"theory": tables.theory, "simulated": simulated, "random": random}
    abundance, runs = [_abundance(tables, summary, setting)], run_figures.trajectories(tables)
    evolving = Section("The evolution of k", figures=evolution.distributions(tables))
    if not (headline := _headline(tables, summary)):
        headline = [(evolving.figures or (abundance if tables.keys or not runs else runs)).pop()]
    if simulated and len(tables.points) <= MOST_ROWS // 2:
        abundance.append(run_figures.spread_of_runs(tables))
    risks = [_asked(tables, one) for one in questions.of_species(tables, tables.species)]
    extinction = Section("Extinction")
    if risks and simulated:
        extinction.figures.append(captioned("extinction", tables, risks, say("extinction")))
    numbers = {"Each point and species": tables.labelled(summary)}
    if pairs := controls(tables):
        numbers["Each scenario against the control"] = tables.labelled(contrasts(tables, Budget()))
    shared = [share_years(tables, *pair) for pair in pairs.items()]
    pairing = {"paired": any(shared), "unpaired": not all(shared)}
    statistics = say("statistics", w=world, returning=tables.returning, **pairing)
    paragraphs = [statistics]
    if tables.evolving:
        evolving.tables = evolution.numbers(tables)
        paragraphs += [evolution.say("statistics")] if simulated else []
    first = Section("In short", findings.all_findings(tables, summary), headline)
    first.text = description.opening(world)
    first.overview = scenarios.overview(tables, findings.differences_budget(tables))
    verdicts = {"A row for each point": verdict_table(tables, summary)}
    key = say("verdicts", tolerance=TOLERANCE, other=world.other_predator, **setting)
    return [
        first,
        evolving,
        Section("Verdicts", tables=verdicts, text=key),
        Section("Abundance", figures=abundance),
        extinction,
        *filter(None, [_environment(tables, summary, world), survival_section(tables)]),
        Section("Sample runs", figures=runs),
        Section("What predators believe and attack", figures=_behaviour(tables)),
        description.methods(world, *paragraphs),
        Section("The numbers", tables=numbers),
        Section("The study file", listing=study.to_toml()),
    ]


def sections(tables: Tables, summary: pd.DataFrame, release: str) -> list[Section]:
    """The first section holds the headline figure and findings. `release` made the runs."""
    with presenting(tables.study):
        found, absences = _sections(tables, summary, release), Absences.of(tables)
        for section in found:
            absences.label_figures(section)
    return found
