"""The rows of a question's tables that its findings speak of."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation import subject
from mimicry_abm.analysis.presentation.wording import Wording, abridged


def focus() -> list[str]:
    """The focal species of the study being presented, if it names any."""
    study = subject.current().study
    return study.focus if study else []


def in_focus(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the focal species, or every row if there are none of those."""
    focal = table["species"].isin(focus())
    return table[focal] if focal.any() else table


def each_row(
    say: Wording, kind: str, table: pd.DataFrame, keys: Sequence[str], **facts: Any
) -> list[str]:
    """A finding for each of the first rows, by a macro that takes `keys`, `row` and the facts."""
    rows = table.to_dict("records")
    return abridged([say(kind, keys={k: row[k] for k in keys}, row=row, **facts) for row in rows])
