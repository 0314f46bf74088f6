"""``mimicry risk``: questions about extinction."""

from typing import Annotated, Any

import typer

from mimicry_abm.experiments.cli.options import DryRun, group_of, question, read_study
from mimicry_abm.meanfield.errors import InputError

group = group_of("Extinction: how soon, how likely, and how large a population must be.")

Species = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Whose loss counts: a species, complex, or any. [default: focus, or any]",
    ),
]
Along = Annotated[str | None, typer.Option(metavar="KEY", help="A swept key to use in place of k.")]
Level = Annotated[float, typer.Option(metavar="SHARE", help="The highest acceptable risk.")]
Budget = Annotated[int, typer.Option(metavar="N", help="The most runs for one result.")]


def _study_or_results(source: str, changes: list[str] | None) -> Any:
    from mimicry_abm.experiments.files import user_path
    from mimicry_abm.experiments.results.results import load

    if not source or not (user_path(source) / "manifest.json").is_file():
        return read_study(source, changes)
    if changes:
        raise InputError("--set needs new runs. Give the study in place of its results.")
    return load(source)


@question(group, "survival", _study_or_results)
def survival(
    threshold: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A count at which a species is lost. May be repeated."),
    ] = None,
    dry_run: DryRun = False,
) -> dict[str, Any]:
    """Survival curves, and who goes first. STUDY may also be a folder of results."""
    return {"thresholds": threshold or None, "dry_run": dry_run}


@question(group, "risk_map")
def map_(
    species: Species = None, along: Along = None, risk: Level = 0.05, dry_run: DryRun = False
) -> None:
    """Risk over k and size, with the ODE's stability boundaries."""


@question(group, "safe_size")
def size(
    species: Species = None,
    risk: Level = 0.05,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How far a safe size may be above an unsafe one.")
    ] = 0.25,
    smallest: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The least size to try. [default: size / 100]"),
    ] = None,
    largest: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The greatest size to try. [default: 10 × size]"),
    ] = None,
    max_replicates: Budget = 5000,
    dry_run: DryRun = False,
) -> None:
    """The smallest size at which the risk stays under a level."""


@question(group, "safe_range")
def range_(
    species: Species = None,
    along: Along = None,
    risk: Level = 0.05,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="STEP", help="How closely to locate an edge. [default: sweep / 20]"),
    ] = None,
    max_replicates: Budget = 5000,
    dry_run: DryRun = False,
) -> None:
    """The range of k over which the risk stays under a level."""


@question(group, "run_until")
def until(
    width: Annotated[
        float, typer.Option(metavar="W", help="The widest 95% interval, from end to end.")
    ] = 0.1,
    of: Annotated[str, typer.Option(metavar="risk|mean", help="What to estimate.")] = "risk",
    species: Species = None,
    max_replicates: Budget = 20_000,
    dry_run: DryRun = False,
) -> None:
    """Run replicates until an interval is narrow enough."""


@question(group, "rare_extinction")
def rare(
    species: Species = None,
    trees: Annotated[int, typer.Option(metavar="N", help="Estimates to average.")] = 20,
    smallest: Annotated[
        float, typer.Option(metavar="RISK", help="The smallest risk to look for.")
    ] = 1e-9,
    dry_run: DryRun = False,
) -> None:
    """Risks too small for ordinary replicates, by multilevel splitting."""


def register(app: typer.Typer) -> None:
    app.add_typer(group, name="risk")
