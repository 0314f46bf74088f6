"""``mimicry limit``: is the ODE the limit, and why do the runs differ from it?"""

from typing import Annotated, Any

import typer

from mimicry_abm.experiments.cli.options import group_of, question
from mimicry_abm.experiments.study.number_lists import read_numbers

group = group_of("Compare the runs with the ODE as their limit.")

Kind = Annotated[
    str | None,
    typer.Option("--kind", metavar="KIND", help="The kind of predator, in place of the study's."),
]


def _list_of(help: str) -> Any:
    return typer.Option(metavar="A,B,...", help=help)


@question(group, "stability")
def stability(
    along: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="The rate to vary. [default: the swept one, or k]"),
    ] = None,
    low: Annotated[float | None, typer.Option(help="Its lowest value.")] = None,
    high: Annotated[float | None, typer.Option(help="Its highest value.")] = None,
) -> None:
    """Equilibria, stability boundaries and cycles of the ODE."""


@question(group, "invasion")
def invasion() -> None:
    """Which rare mutants of the mimic's k can invade, in the ODE."""


@question(group, "large_size_limit")
def extended(kind: Kind = None) -> None:
    """The ODE with handling and search images, beside runs."""


@question(group, "convergence")
def convergence(
    along: Annotated[str, typer.Option(metavar="size|learning", help="What to increase.")] = "size",
    sizes: Annotated[str | None, _list_of("[default: 100,300,1000,3000 in sun-ke]")] = None,
    replicates: Annotated[str | None, _list_of("The number of runs at each size.")] = None,
    paces: Annotated[str | None, _list_of("Along learning. [default: pace × 1,3,10]")] = None,
    memories: Annotated[str | None, _list_of("Along learning. [default: memory × 0.3,1]")] = None,
    kind: Kind = None,
) -> dict[str, Any]:
    """How fast runs approach their limit."""
    texts = {"sizes": sizes, "replicates": replicates, "paces": paces, "memories": memories}
    lists = {name: read_numbers(name, text) for name, text in texts.items() if text is not None}
    return {"along": along, "kind": kind, **lists}


@question(group, "linear_noise")
def noise(kind: Kind = None) -> None:
    """Covariances and spectra, predicted and simulated."""


@question(group, "gap")
def gap() -> None:
    """The gap from the ODE, split by its source."""


def register(app: typer.Typer) -> None:
    app.add_typer(group, name="limit")
