"""Results as short text for the terminal."""

import shutil
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from mimicry_abm.experiments.results.results import Results

MOST_ROWS = 48


def _print_wrapped(text: str, first: str = "") -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    print(textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * len(first)))


def print_findings(findings: Iterable[str]) -> None:
    for finding in findings:
        _print_wrapped(finding, "- ")


def _print_table(table: "pd.DataFrame", needed: int) -> int:
    """Print the `needed` first columns, and as many more as fit. Return how many were printed."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 160
    rows = [[getattr(cell, "text", cell) or "" for cell in row] for row in table.to_numpy(object)]
    drawn, used = (
        Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False),
        0,
    )
    for index, heading in enumerate(table.columns):
        width = max(map(len, [*heading.split(), *(row[index] for row in rows)]))
        used += 2 + width
        if used > console.width and index > needed:
            break
        drawn.add_column(heading, overflow="fold", max_width=max(width + 1, 12))
    for row in rows:
        drawn.add_row(*row[: len(drawn.columns)])
    console.print(drawn)
    return len(drawn.columns)


def _mean(row: Any) -> str:
    """A species' mean density in the simulation and in the equations."""
    if not row.completed:
        return f"{row.ode_mean:.3g}"
    few = 2 * row.survivors < row.completed
    return f"{row.abm_mean_all if few else row.abm_mean:.3g}{'*' if few else ''}/{row.ode_mean:.3g}"


def _print_points(tables: Any, summary: "pd.DataFrame") -> None:
    """A row for each point, or for the first points of a large study."""
    import pandas as pd

    from mimicry_abm.analysis.presentation.series import all_series, shown
    from mimicry_abm.analysis.presentation.subject import axis_label, label
    from mimicry_abm.analysis.presentation.wording import percent
    from mimicry_abm.analysis.statistics.claims import Budget
    from mimicry_abm.analysis.statistics.points import any_loss
    from mimicry_abm.analysis.statistics.tables import SITE
    from mimicry_abm.analysis.study_report.questions import main_questions

    points, simulated, losses = tables.points, len(tables.completed) > 0, any_loss(summary)
    columns = [("name", points[SITE])] if tables.sites else []
    columns += [(axis_label(key, label(key)), points[key].map(shown)) for key in tables.keys]
    missing = tables.lost.any(axis=1).map({True: "already lost", False: "-"})
    for question in main_questions(tables) if simulated else []:
        rows = question.estimates(Budget()).drop(columns="runs").map(percent, digits=2)
        cells = pd.Series(
            {p: "{} ({}-{})".format(*row) for p, row in rows.iterrows()}, dtype=object
        )
        columns.append((f"{question.words} (95%)", cells.reindex(points.index).fillna(missing)))
    if simulated and not tables.focus:
        first = [
            f"{label(r.first)} {r.first_count}/{r.hits}" if r.first else "-"
            for r in losses.itertuples()
        ]
        columns.append(("lost first", pd.Series(first)))
    needed = len(columns)
    for name in tables.focus or tables.species:
        means = map(_mean, summary[summary["species"] == name].itertuples())
        columns.append((label(name), pd.Series(list(means))))
    table = pd.concat([cells.rename(heading) for heading, cells in columns], axis=1)
    order = [point for series in all_series(tables) for point in series.points][:MOST_ROWS]
    if _print_table(table.loc[order], needed) < len(columns) or len(order) < len(points):
        print("Some points or species are left out. summary.csv has them all.")
    sources = f"ABM/{tables.theory}" if simulated else tables.theory
    print(f"Species' columns are {axis_label('density', 'mean densities')}: {sources}.")
    if "environment_mean" in summary:
        print("This ODE leaves out the random changes. summary.csv has environment_mean too.")
    if (2 * summary["survivors"] < summary["completed"]).any():
        print("* Most runs lost a species, so this mean is over all runs, not over survivors.")
    if (doomed := int((losses["value"] == 1).sum())) and not (tables.focus or tables.returning):
        where = f" at {doomed} of {len(points)} points" if tables.keys else ""
        print(
            f"Every run lost a species{where}. More replicates will not help: raise size, or "
            "shorten horizon."
        )


def print_results(results: "Results") -> None:
    """Print the study's title, any evolving k, its scenarios or else its points, and findings."""
    from mimicry_abm.analysis.presentation.subject import presenting
    from mimicry_abm.analysis.study_report import evolution, findings, scenarios

    tables = results._tables
    with presenting(tables.study):
        if tables.study.title:
            _print_wrapped(tables.study.title)
        if tables.evolving:
            of_k = evolution.table_of_k(tables)
            _print_table(of_k.head(MOST_ROWS), len(of_k.columns))
            print(
                "runs.csv has the final k at the other points.\n" if len(of_k) > MOST_ROWS else ""
            )
        if (overview := scenarios.overview(tables, findings.differences_budget(tables))) is None:
            _print_points(tables, results._summary)
            if any(
                getattr(getattr(p, "predator", None), "learns_by_taste", False)
                for p in tables.parameters
            ):
                print("These predators learn by taste. The ODE describes another predator.")
        else:
            for first in range(2, len(overview.columns), 2):  # a table for each measure
                _print_table(overview.iloc[:, [0, 1, first, first + 1]], 4)
                print()
            _print_wrapped(overview.attrs["note"])
    print_findings(results.findings[len(results._problems()) :])
