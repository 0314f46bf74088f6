"""Arguments that several commands share, and the making of a question's command."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mimicry_abm.meanfield.errors import InputError

if TYPE_CHECKING:
    from mimicry_abm.experiments.study.study import Study

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a preset.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
OptionalOut = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder for the results.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the work needed, and stop.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key. A list or a range sweeps it."),
]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Cores to use. [default: all]")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]


def required_out(out: Path | None) -> Path:
    """Typer 0.16 with a new Click passes None for whatever is missing, required or not."""
    if out is None:
        raise InputError("--out is missing. Name a folder for the results: --out results/first")
    return out


def read_study(source: str | None, changes: list[str] | None) -> "Study":
    """The study with each ``--set`` applied in turn."""
    from mimicry_abm.experiments.study.study import with_changes
    from mimicry_abm.experiments.study.study_file import read_change

    if source is None:
        raise InputError("STUDY is missing. Give a study file, or a preset such as sun-ke.")
    return with_changes(source, [read_change(text) for text in changes or []])


def question(
    group: typer.Typer, function: str, read: Callable[[str, list[str] | None], Any] = read_study
) -> Callable[[Callable[..., Any]], None]:
    """Decorate a definition to make it the command of `group` that calls a public `function`.

    The definition gives the command's name, its help and its own options, and the shared ones are
    added. It may return the function's keyword arguments, where they are not the options as typed.
    """

    def add(own: Callable[..., Any]) -> None:
        def command(
            study: StudyArgument,
            out: OptionalOut = None,
            changes: Changes = None,
            workers: Workers = None,
            scheduler: Scheduler = None,
            **options: Any,
        ) -> None:
            import mimicry_abm
            from mimicry_abm.experiments.cli.studies import print_defaults
            from mimicry_abm.experiments.cli.terminal import print_findings

            source, options = read(study, changes), own(**options) or options
            if options.get("dry_run"):
                print_findings(
                    getattr(mimicry_abm, function)(source, **options, workers=workers).findings
                )
                print_defaults(source)
                return
            out = required_out(out)
            options |= {"out": out, "workers": workers, "scheduler": scheduler, "progress": True}
            print_findings(getattr(mimicry_abm, function)(source, **options).findings)
            print(f"Report: {out / 'report.html'}")

        shared = list(inspect.signature(command).parameters.values())[:-1]
        every = [shared[0], *inspect.signature(own).parameters.values(), *shared[1:]]
        vars(command)["__signature__"] = inspect.Signature(every)  # which Typer reads
        command.__annotations__ = {each.name: each.annotation for each in every}
        group.command(own.__name__.rstrip("_"), help=own.__doc__)(command)

    return add


def group_of(help: str) -> typer.Typer:
    return typer.Typer(help=help, no_args_is_help=True, rich_markup_mode=None)
