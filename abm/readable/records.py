"""The recorded row, and Mesa's DataCollector with a reporter for everything that is described."""

import math
from copy import deepcopy
from functools import partial
from statistics import fmean
from typing import Any

import mesa

from mimicry_abm.abm.readable.rules.informed import measured_k_real


def _means(rows: list[list[float]], columns: int) -> list[float]:
    """Of each column, or NaN if there are no rows."""
    return [fmean([row[i] for row in rows]) if rows else math.nan for i in range(columns)]


def _of_predators(model: Any) -> dict[str, float]:
    """The means over the living predators."""
    agents, species = list(model.agents), model.prey.values()
    chances = [[agent.attack_probability(prey) for prey in model.classes] for agent in agents]
    attack = _means(chances, len(model.classes))
    row = {f"attack_{prey.name}": prey.mean(attack) for prey in species}
    if model.parameters.predator.learns_by_taste:
        k_real = list(measured_k_real(model, attack).values())
    else:
        k_real = _means([list(agent.k_real.values()) for agent in agents], len(model.mimics))
    row |= {f"k_real_{name}": k for name, k in zip(model.mimics, k_real, strict=True)}
    beliefs = _means([agent.beliefs() for agent in agents], len(species))
    row |= {f"belief_{name}": belief for name, belief in zip(model.prey, beliefs, strict=True)}
    images = [agent.image.name if agent.image else None for agent in agents]
    for name in model.parameters.members:
        row[f"image_{name}"] = images.count(name) / len(agents) if agents else math.nan
    return row


def _of_ladders(model: Any) -> dict[str, float]:
    """The mean and the spread of each evolving k, and then the density of each class."""
    row, k = {}, [prey.traits.k for prey in model.classes]
    for name in model.parameters.evolving:
        ladder = model.prey[name]
        mean = row[f"k_{name}"] = ladder.mean(k)
        row[f"k_sd_{name}"] = math.sqrt(ladder.mean([(own - mean) ** 2 for own in k]))
    for name in model.parameters.evolving:
        densities = [prey.density for prey in model.prey[name].classes]
        row.update(zip(model.parameters.class_columns(name), densities, strict=True))
    return row


def observed(model: Any) -> dict[str, Any]:
    """The time, and then each of ``parameters.columns``."""
    row = {"time": model.now}
    row |= {f"density_{name}": prey.density for name, prey in model.prey.items()}
    row["density_predator"] = len(model.agents) * model.parameters.predator.pace / model.size
    return row | _of_predators(model) | _of_ladders(model)


def _from_model(column: str, model: Any) -> Any:
    return model.datacollector.model_row[column]


def _from_predator(column: str, predator: Any) -> Any:
    return predator.model.datacollector.predator_rows[predator].get(column)


def snapshot(row: dict[str, Any]) -> dict[str, Any]:
    """The row as it is now, though its owner may later change a list or a dict in it."""
    return {key: v if isinstance(v, float | int | str) else deepcopy(v) for key, v in row.items()}


class Records(mesa.DataCollector):
    """Has a model reporter for each key of ``observe()``, and if `individuals` is set an agent
    reporter for each key of ``describe()``. Each row is computed once, not once a reporter.
    """

    def __init__(self, model: Any, individuals: bool) -> None:
        self.individuals = individuals
        self._look_at(model)
        described = dict.fromkeys(key for row in self.predator_rows.values() for key in row)
        super().__init__(
            model_reporters={key: partial(_from_model, key) for key in self.model_row},
            agent_reporters={key: partial(_from_predator, key) for key in described},
        )

    def _look_at(self, model: Any) -> None:
        self.model_row = snapshot(model.observe())
        predators = model.agents if self.individuals else ()
        self.predator_rows = {predator: snapshot(predator.describe()) for predator in predators}

    def collect(self, model: Any) -> None:
        self._look_at(model)
        super().collect(model)
