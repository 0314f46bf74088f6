"""``mimicry fit``: which values of a rule of learning explain an experiment's trials?"""

from typing import Annotated

import typer

from mimicry_abm.experiments.cli.options import question


def register(app: typer.Typer) -> None:
    @question(app, "fit")
    def fit(
        trials: Annotated[
            str, typer.Argument(metavar="TRIALS", help="A CSV file with a row for each prey shown.")
        ],
        resamples: Annotated[int, typer.Option(metavar="N", help="For the intervals.")] = 200,
    ) -> None:
        """Fit the keys of [ranges] to trials, and write the study with those values."""
