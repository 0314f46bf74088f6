"""``mimicry sensitivity``: which parameters matter most?"""

from typing import Annotated

import typer

from mimicry_abm.experiments.cli.options import (
    Changes,
    DryRun,
    OptionalOut,
    Scheduler,
    StudyArgument,
    Workers,
    read_study,
    required_out,
)
from mimicry_abm.experiments.cli.studies import print_cost, print_defaults
from mimicry_abm.experiments.cli.terminal import print_findings


def sensitivity(
    study: StudyArgument,
    out: OptionalOut = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="More give narrower intervals. [default: 256; Morris: 32]"),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="sobol|morris", help="Morris screens many keys cheaply.")
    ] = "sobol",
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
) -> None:
    """Rank the keys of a study's [ranges] by their effect on densities and risks."""
    from mimicry_abm.experiments.sensitivity import sensitivity as question

    checked = read_study(study, changes)
    if dry_run:
        print_cost(**question.cost(checked, samples, method, out, workers))
        print_defaults(checked)
        return
    out = required_out(out)
    answer = question.sensitivity(
        checked,
        samples=samples,
        method=method,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    print_findings(answer.findings)
    print(f"Report: {out / 'report.html'}")
    if answer.tables["samples"]["failed"].any():
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(sensitivity)
