"""The units of a study's keys and columns, in the words of its ``[units]``."""

from collections.abc import Mapping


def of_column(name: str, units: Mapping[str, str]) -> str:
    if name == "time" or name.startswith("extinct_"):
        return units["time"]
    if name == "size":
        return units["area"]
    return f"per {units['area']}" if name.startswith("density") else ""
