"""``demo``, ``init``, ``run`` and ``report``."""

import itertools
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mimicry_abm.experiments.cli import options
from mimicry_abm.experiments.cli.terminal import print_results
from mimicry_abm.experiments.files import user_path
from mimicry_abm.experiments.study import catalog
from mimicry_abm.experiments.study.keys import dotted
from mimicry_abm.meanfield.errors import InputError

if TYPE_CHECKING:
    from mimicry_abm.experiments.results.results import Results
    from mimicry_abm.experiments.study.study import Study


def _show(results: "Results", out: Path) -> None:
    print_results(results)
    print(f"Report: {out / 'report.html'}")


def _rounded(amount: float, units: dict[str, float]) -> str:
    name = [name for name, size in units.items() if amount >= 2 * size or size == 1][-1]
    return f"{max(1.0, float(f'{amount / units[name]:.2g}')):,g} {name}"


def print_cost(
    points: int, runs: int, deterministic_runs: int, seconds: float, disk_bytes: float
) -> None:
    time = _rounded(seconds, {"s": 1, "min": 60, "hours": 3600, "days": 86400})
    disk = _rounded(disk_bytes / 1e6, {"MB": 1, "GB": 1e3, "TB": 1e6})
    print(f"Points: {points:,}")
    print(f"Runs to do: {runs:,}, and {deterministic_runs:,} deterministic")
    print(f"Time: about {time}, plus any compiling and the report")
    print(f"Disk: about {disk}")


def print_defaults(study: "Study") -> None:
    """List the numbers that a study of the community leaves to us, unless it has ``[units]``."""
    if study.units or not study.points[0].parameters.quantities():
        return
    if defaults := study._defaults_in_use():
        print("Defaults in use, in the papers' abstract units. For your own, add [units].")
    for _, group in itertools.groupby(defaults, key=lambda default: default.path[:-1]):
        line = ", ".join(f"{dotted(path)}={value:g}" for path, value, _ in group)
        print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))


def run(
    study: options.StudyArgument,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="The folder for the results.")
    ] = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the runs, time and disk needed, and stop.")
    ] = False,
) -> None:
    """Run a study, or resume or extend the one in DIR."""
    checked = options.read_study(study, changes)
    if dry_run:
        from mimicry_abm.experiments.results.run import forecast

        print_cost(**forecast(checked, out, workers=workers).to_dict("records")[0])
        print_defaults(checked)
        return
    if out is None:
        raise InputError("--out is missing. Name a folder for the results: --out results/first")
    from mimicry_abm.experiments.results import run as runner

    resumed = (user_path(out) / "manifest.json").exists()
    results = runner.run(checked, out, workers=workers, scheduler=scheduler, progress=True)
    if resumed:
        print(f"Kept the runs already in {out}, and wrote its tables and report again.")
    _show(results, out)
    if results._failed:
        raise typer.Exit(1)


def demo(out: options.Out = Path("results/demo"), workers: options.Workers = None) -> None:
    """Run learning predators beside the ODE across k, in about a minute."""
    run(str(catalog.presets()["demo"]), out, workers=workers)


def init(
    system: Annotated[
        str, typer.Argument(metavar="[SYSTEM]", help=f"One of: {', '.join(catalog.presets())}.")
    ] = catalog.DEFAULT_SYSTEM,
) -> None:
    """Print a commented study file."""
    name = system.strip().casefold()
    if name not in catalog.presets():
        raise InputError(f"{system} is no preset. {catalog.suggestion(name, catalog.presets())}")
    sys.stdout.buffer.write(catalog.presets()[name].read_bytes())


def report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Make a study's statistics and figures again, with no simulation."""
    from mimicry_abm.experiments.results.results import load

    results = load(folder)
    results.report()
    _show(results, folder)


def register(app: typer.Typer) -> None:
    for command in (demo, init, run, report):
        app.command()(command)
