"""The part of a report that tells the effects of a random environment from those of individuals."""

import pandas as pd

from mimicry_abm.analysis.presentation.page import CaptionedFigure, Section
from mimicry_abm.analysis.presentation.series import at_point
from mimicry_abm.analysis.presentation.style import NEUTRAL, species_colours
from mimicry_abm.analysis.presentation.wording import percent, share_words
from mimicry_abm.analysis.statistics import environmental
from mimicry_abm.analysis.statistics.environmental import DEMOGRAPHIC, ENVIRONMENTAL, SHARE
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report.design_figures import Output, draw

_METHOD = (
    "The ODE was also run through each run's own random environment, so that the two differ by the "
    "individuals alone. A loss is environmental if that ODE also falls below threshold + 1 "
    "individuals, even if it would in any years, and demographic if it does not. The two add up to "
    "the whole risk. The variance is that between runs in a species' mean density: its "
    "environmental part is the variance of the ODE, and its demographic part that of the run less "
    "the ODE. The ODE recovers from any trough, so a lasting loss adds to the demographic variance."
)


def _estimate(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ends = {column: "value", f"{column}_low": "low", f"{column}_high": "high"}
    return rows[list(ends)].rename(columns=ends)


def risk_finding(tables: Tables) -> str:
    """How the risk divides where it is highest or, in a sweep, where the environment's part is."""
    risks = environmental.of_any_species(tables).dropna()
    if risks.empty or not (risks[ENVIRONMENTAL] + risks[DEMOGRAPHIC]).any():
        return ""
    point = risks.sort_values([ENVIRONMENTAL, DEMOGRAPHIC]).index[-1]
    both, alone = (
        share_words(*_estimate(risks, part).loc[point]) for part in (ENVIRONMENTAL, DEMOGRAPHIC)
    )
    if not risks[ENVIRONMENTAL].any():
        return (
            f"Every loss is demographic: the ODE survives the same random environment"
            f"{at_point(tables, point)}, where {alone} of runs lose a species."
        )
    most = f", at its highest{at_point(tables, point)}," * (len(tables.points) > 1)
    return (
        f"The environmental risk{most} is {both}: the ODE loses a species in those environments "
        f"too. Demographic chance adds {alone}."
    )


def _variance_finding(tables: Tables, summary: pd.DataFrame) -> str:
    rows = summary.dropna(subset=SHARE)
    if rows.empty:
        return "There are not enough runs to divide the variance."
    least, most = (rows.loc[index] for index in (rows[SHARE].idxmin(), rows[SHARE].idxmax()))
    words = [
        f"{percent(row[SHARE], 2)} ({percent(row[f'{SHARE}_low'], 2)} to "
        f"{percent(row[f'{SHARE}_high'], 2)}) for {row['species']}{at_point(tables, row['point'])}"
        for row in (least, most)
    ]
    return f"The environment's share of the variance goes from {words[0]} to {words[1]}."


def environment_section(tables: Tables, summary: pd.DataFrame) -> Section | None:
    """None unless some run had a random environment."""
    if SHARE not in summary:
        return None
    risks, colours, figures = (
        environmental.of_any_species(tables),
        species_colours(tables.species),
        [],
    )
    if risks[[ENVIRONMENTAL, DEMOGRAPHIC]].any(axis=None):
        parts = {"environmental": ENVIRONMENTAL, "demographic": DEMOGRAPHIC}
        outputs = [Output(name, _estimate(risks, part), NEUTRAL) for name, part in parts.items()]
        figure, words = draw(tables, outputs, "risk of losing a species", risk=True)
        caption = f"The two parts of the risk of losing a species. {words}"
        figures.append(CaptionedFigure("environmental-risk", figure, caption))
    outputs = [
        Output(name, _estimate(own.set_index("point"), SHARE), colours[name])
        for name, own in summary.groupby("species", sort=False)
        if own[SHARE].notna().any()
    ]
    if outputs:
        figure, words = draw(tables, outputs, "environmental share of variance", risk=True)
        caption = f"The environment's share of the variance. The rest is demographic. {words}"
        figures.append(CaptionedFigure("environmental-variance", figure, caption))
    table = tables.labelled(risks.dropna().rename_axis("point").reset_index())
    return Section(
        "Environmental and demographic chance",
        [_variance_finding(tables, summary)],
        figures,
        {"The risk of losing a species, in its two parts": table},
        text=_METHOD,
    )
