"""The sections of a fit's report. It leads with whether the best rule describes the trials."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from mimicry_abm.analysis.fitting import figures
from mimicry_abm.analysis.fitting.verdicts import verdict
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.meanfield.system import Floats

say = Wording("fitting/findings.jinja")
FEW_PREDATORS = 10


class Facts(NamedTuple):
    """What the report needs besides the tables."""

    blocks: pd.DataFrame  # as the table of curves, in blocks of trials
    log_likelihoods: Mapping[str, Floats]  # by model and predator
    found_once: list[str]  # the rules whose maximum only one start reached
    fades: bool  # whether time matters to the best rule
    timed: bool  # whether the trials gave times
    trials: int
    choices: int
    starts: int
    resamples: int
    refits: int
    simulations: int


def sections(tables: Mapping[str, pd.DataFrame], facts: Facts) -> list[Section]:
    found = verdict(tables["comparison"], facts.log_likelihoods)
    predators = len(facts.log_likelihoods[found.rule])
    panels = [say("panel", row=row) for row in facts.blocks.to_dict("records")]
    blocks = facts.blocks.assign(panel=list(map(str, panels)))
    own, estimates, recovery = (
        table[table["rule"] == found.rule]
        for table in (blocks, tables["estimates"], tables["recovery"])
    )
    gaps = (own["observed"] - own["simulated"]).abs() / (
        own["high"] - own["low"] + 1 / own["shown"]
    )
    first = Section(
        "The fit", text=say("opening", facts=facts, predators=predators), simulated=False
    )
    first.findings.append(say("verdict", found=found, gap=own.loc[gaps.idxmax()].to_dict()))
    if found.rival:
        first.findings.append(say("rival", rule=found.rule, rival=found.rival))
    if len(estimates):
        first.findings.append(say("estimates", rows=estimates.to_dict("records")))
    if facts.fades:
        first.findings.append(say("unit_of_time", timed=facts.timed))
    if predators < FEW_PREDATORS:
        first.findings.append(say("few_predators", predators=predators))
    first.findings += [say("found_once", rule=rule) for rule in facts.found_once]
    caption = say("curves", rule=found.rule, panels=len(set(panels)), most=figures.MOST_PANELS)
    first.show("curves", partial(figures.curves, blocks), caption)
    first.tables = {"Estimates": tables["estimates"], "Models compared": tables["comparison"]}
    second = Section("Can this design recover known values?")
    if len(recovery):
        ends = recovery.groupby(["key", "true"], sort=False)["estimate"].describe(
            [0.025, 0.5, 0.975]
        )
        rows = ends.reset_index().to_dict("records")
        second.findings.append(say("recovery", rows=rows, refits=facts.refits))
        second.show(
            "recovery", partial(figures.recovery, recovery), say("recovered", rule=found.rule)
        )
    return [first, second, Section("Methods", text=say("methods", facts=facts))]
