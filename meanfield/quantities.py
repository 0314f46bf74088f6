"""What a parameter means, and its dimension. Each is stated once, beside the parameter."""

from typing import Any, NamedTuple

from pydantic import BaseModel, Field


class Dimension(NamedTuple):
    """The powers of time and of area in a unit. Individuals are counted, and have no dimension."""

    time: int = 0
    area: int = 0

    def unit(self, time: str, area: str) -> str:
        """In words, such as "per ha per day" or "ha per day". It is empty for a pure number."""
        powers = ((area, self.area), (time, self.time))
        above = [name for name, power in powers if power > 0]
        below = [f"per {name}" for name, power in powers if power < 0]
        return " ".join(above + below)


NUMBER = Dimension()
TIME = Dimension(time=1)
RATE = Dimension(time=-1)
AREA = Dimension(area=1)
DENSITY = Dimension(area=-1)
AREA_PER_TIME = Dimension(time=-1, area=1)
DENSITY_PER_TIME = Dimension(time=-1, area=-1)


class Quantity(NamedTuple):
    dimension: Dimension
    meaning: str  # a short noun phrase
    symbol: str = ""  # in the equations of docs/process.md


def quantity(default: Any, dimension: Dimension, meaning: str, symbol: str = "") -> Any:
    """The field of a table for a number, or for a list or table of numbers."""
    field = Field(default)
    field.metadata.append(Quantity(dimension, meaning, symbol))
    return field


def quantities_of(table: type[BaseModel]) -> dict[str, Quantity]:
    """By the name of each field that holds numbers. Choices, such as `role`, are left out."""
    return {
        name: note
        for name, field in table.model_fields.items()
        for note in field.metadata
        if isinstance(note, Quantity)
    }
