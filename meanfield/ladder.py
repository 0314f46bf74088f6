"""An evolving mimic as a ladder of classes, each with its own k.

`in_classes` turns each class into a prey of its own, which the ODE and the compiled engine treat
like any other. They use a species' total only for its loss and for a predator's belief in its
density. `by_species` turns their records back.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from mimicry_abm.meanfield.community import Community, Prey
from mimicry_abm.meanfield.system import Floats

Parameters = TypeVar("Parameters", bound=Community)


class PreyClass(Prey):
    """One class of an evolving mimic. Its `classes` and `mutation` are those of the species."""

    species: str
    rank: int  # from 0, at k = 0
    starting: bool  # whether founders, immigrants and those that an event adds have this k

    @property
    def evolves(self) -> bool:
        return False


def _classes_of(parameters: Community, species: str) -> dict[str, Prey]:
    """By name. The classes of a species compete fully, and each has the effect of the species."""
    prey, names = parameters.prey[species], parameters.class_names(species)
    rivals = {
        name: effect
        for rival, effect in prey.competition.items()
        for name in parameters.class_names(rival)
    }
    if not prey.evolves:
        return {species: prey.model_copy(update={"competition": rivals})}
    classes: dict[str, Prey] = {}
    for rank, (name, k) in enumerate(zip(names, prey.ladder.tolist(), strict=True)):
        starting = rank == prey.starting_class
        keys: dict[str, Any] = dict(prey)
        keys |= {"k": k, "species": species, "rank": rank, "starting": starting}
        keys["competition"] = rivals | {other: 1.0 for other in names if other != name}
        if not starting:
            keys |= {"initial": 0.0, "immigration": 0.0}
        classes[name] = PreyClass.model_construct(**keys)
    return classes


def in_classes(parameters: Parameters) -> Parameters:
    """The same community, with each class of an evolving mimic as a prey of its own."""
    if not parameters.evolving:
        return parameters

    def starting(species: str) -> str:
        if species not in parameters.evolving:
            return species
        return parameters.class_names(species)[parameters.prey[species].starting_class]

    def keys_for(key: str) -> Iterable[str]:
        species, field = parameters.locate(key)
        if species not in parameters.evolving:
            return [key]
        names = [starting(species)] if field == "immigration" else parameters.class_names(species)
        return [f"prey.{name}.{field}" for name in names]

    prey: dict[str, Prey] = {}
    for species in parameters.prey:
        prey |= _classes_of(parameters, species)
    events, variations = {}, {}
    for table, event in parameters.event.items():
        survive = {
            name: chance
            for species, chance in event.survive.items()
            for name in parameters.class_names(species)
        }
        add = {starting(species): density for species, density in event.add.items()}
        values = {own: value for key, value in event.set.items() for own in keys_for(key)}
        events[table] = event.model_copy(update={"survive": survive, "add": add, "set": values})
    for table, variation in parameters.variation.items():
        keys = [own for key in variation.keys for own in keys_for(key)]
        variations[table] = variation.model_copy(update={"keys": keys})
    return parameters.model_copy(update={"prey": prey, "event": events, "variation": variations})


def places(classed: Community) -> dict[str, slice]:
    """For each species, the predator too, where its classes are among ``classed.species``."""
    found: dict[str, slice] = {}
    for i, name in enumerate(classed.species):
        prey = classed.prey.get(name)
        if isinstance(prey, PreyClass):
            found[prey.species] = slice(i - prey.rank, i + 1)
        else:
            found[name] = slice(i, i + 1)
    return found


def starting_shares(classed: Community) -> Floats:
    """Each class's share of its species' founders: 1 at the starting k, and otherwise 0."""
    shares = [not isinstance(prey, PreyClass) or prey.starting for prey in classed.prey.values()]
    return np.array([*shares, True], float)


def spread(parameters: Community, densities: Floats) -> Floats:
    """From the densities of the species to those of the classes, with all at the starting k."""
    if not parameters.evolving:
        return densities
    classes = [len(parameters.class_names(species)) for species in parameters.species]
    return np.repeat(densities, classes) * starting_shares(in_classes(parameters))


def totals(classed: Community, by_class: Any) -> Any:
    """Sums over the classes of each species, along the last axis."""
    firsts = [place.start for place in places(classed).values()]
    return np.add.reduceat(by_class, firsts, axis=-1)


def _mean_over_individuals(values: Floats, densities: Floats) -> Floats:
    """Along the last axis, which is the class. NaN if none is alive."""
    with np.errstate(invalid="ignore"):
        shares = densities / densities.sum(axis=-1, keepdims=True)
    return np.where(shares == 0, 0.0, shares * values).sum(axis=-1)


def by_species(parameters: Community, classed: Community, records: Floats) -> Floats:
    """From the columns of `classed`, along the last axis, to those of `parameters`."""
    if not parameters.evolving:
        return records
    columns = dict(zip(classed.columns, np.moveaxis(records, -1, 0), strict=True))

    def of_classes(group: str, species: str) -> Floats:
        names = parameters.class_names(species)
        return np.stack([columns[f"{group}_{name}"] for name in names], axis=-1)

    for species in parameters.evolving:
        densities, ladder = of_classes("density", species), parameters.prey[species].ladder
        for group in ("density", "belief", "image"):
            columns[f"{group}_{species}"] = of_classes(group, species).sum(axis=-1)
        for group in ("attack", "k_real"):
            values = of_classes(group, species)
            columns[f"{group}_{species}"] = _mean_over_individuals(values, densities)
        mean = columns[f"k_{species}"] = _mean_over_individuals(ladder, densities)
        variance = _mean_over_individuals((ladder - mean[..., None]) ** 2, densities)
        columns[f"k_sd_{species}"] = np.sqrt(variance)
        names = parameters.class_columns(species)
        columns.update(zip(names, np.moveaxis(densities, -1, 0), strict=True))
    return np.stack([columns[name] for name in parameters.columns], axis=-1)
