"""The ``mimicry`` command. Each module of commands adds its own with ``register(app)``."""

import gc
import os
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from mimicry_abm import __version__
from mimicry_abm.experiments.cli import app as app_command
from mimicry_abm.experiments.cli import arena, fit, limit, reproduce, risk, sensitivity, studies
from mimicry_abm.meanfield.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mimicry-abm {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Individual predators that learn, beside the ODEs of mimicry theory."""


def make_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_options)
    for commands in (studies, arena, fit, app_command, limit, reproduce, risk, sensitivity):
        commands.register(app)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _leave(status: int, message: str) -> NoReturn:
    """Exit without waiting for a thread that is still compiling. Stored runs are safe."""
    print(message, file=sys.stderr)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def main() -> None:
    gc.set_threshold(200_000)  # the usual 700 spends a tenth of the start on collecting
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        make_app()(prog_name="mimicry")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except ArithmeticError as error:
        _leave(FAILED, f"Error: {error}")
    except OSError as error:
        _leave(FAILED, f"Error: {error}. Put that right, and run the same command again.")
    except RuntimeError as error:
        from mimicry_abm.experiments.running.workers import WorkerError

        if not isinstance(error, WorkerError):
            raise
        _leave(FAILED, f"Error: {error}")
    except (KeyboardInterrupt, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code != INTERRUPTED:
            raise
        _leave(INTERRUPTED, "Stopped. Any runs already stored are kept for the same command.")
    finally:
        gc.freeze()  # nor is there need to collect on the way out
