"""Communities for tests, built from the presets without the study machinery."""

import tomllib
from importlib.resources import files

import numpy as np

from mimicry_abm.meanfield.ladder import in_classes
from mimicry_abm.meanfield.ode.system import Parameters


def community(system="sun-ke", k=None, predator=None, prey=None, **keys):
    preset = files("mimicry_abm.experiments") / "presets" / "community" / f"{system}.toml"
    table = tomllib.loads(preset.read_text(encoding="utf-8"))
    table = {key: value for key, value in table.items() if key in Parameters.model_fields}
    table["predator"].update(predator or {})
    for name, changes in (prey or {}).items():
        table["prey"].setdefault(name, {}).update(changes)
    if k is not None:
        mimics = [prey for prey in table["prey"].values() if prey["role"] == "mimic"]
        for mimic, similarity in zip(mimics, np.atleast_1d(k), strict=True):
            mimic["k"] = float(similarity)
    return Parameters.model_validate({**table, **keys})


def competing_classes(kind):
    """Three occupied classes that never mutate, and the competing mimics that they equal."""
    mimic = {"mutation": 1, "classes": 3, "cost": 0.8, "cost_power": 2, "turnover": 0.3}
    usual = {"start": "initial", "predator": {"kind": kind, "initial": 8, "pace": 2}}
    classed = in_classes(community(prey={"mimic": mimic}, **usual))
    keys = {f"prey.{name}.mutation": 0 for name in classed.mimics}
    keys |= {f"prey.{name}.initial": 2 for name in classed.mimics}
    ladder, mimics = {"mimic": 0, "mimic1": 0.5, "mimic2": 1}, {}
    for name, k in ladder.items():
        cost = 0.8 * k**2
        mimics[name] = {
            "role": "mimic",
            "k": k,
            "initial": 2,
            "growth": 2 - cost,
            "capacity": 10 * (2 - cost) / 2,
            "turnover": 0.3 + cost,
            "competition": {other: 1 for other in ladder if other != name},
        }
    return classed.with_values(keys), community(prey=mimics, **usual)


def random_community(rng, **keys):
    """Up to four mimics of either kind, with negative values, and k of 0 and 1."""

    def prey(role, low, high):
        return {
            "role": role,
            "value": rng.choice([0, rng.uniform(low, high)], p=[0.15, 0.85]),
            "handling": rng.uniform(0.1, 2),
            "survival": rng.choice([0, rng.uniform(0, 0.7)]),
            "handling_survived": rng.choice([0, 0.3]),
            "growth": rng.uniform(1, 3),
            "capacity": rng.uniform(5, 15),
        }

    table = {"model": prey("model", -1.5, 0.7)}
    for j in range(rng.integers(0, 5)):
        k = rng.choice([0, 1, rng.uniform(), rng.uniform() ** 4], p=[0.1, 0.15, 0.6, 0.15])
        table[f"mimic{j}"] = {**prey("mimic", -1, 3), "k": k, "sigma": rng.uniform(0.3, 2)}
    for i in range(rng.integers(0, 3)):
        table[f"alternative{i}"] = prey("alternative", -0.2, 2)
    predator = {"search_rate": rng.uniform(0.3, 2), "crowding": rng.choice([0, 0.01])}
    recognition = str(rng.choice(["fixed", "abundance"]))
    return Parameters.model_validate(
        {"prey": table, "predator": predator, "recognition": recognition, **keys}
    )


def random_densities(rng, count):
    """Over several orders of magnitude, and sometimes absent."""
    return 10 ** rng.uniform(-2, 1.5, count) * (rng.random(count) > 0.12)


def random_food_web(rng, **keys):
    """A random community that also varies what only the dynamics feel, and where it starts."""
    table = random_community(rng).model_dump()
    names = list(table["prey"])
    for name, prey in table["prey"].items():
        prey["initial"] = float(rng.uniform(0.2, 12) * (rng.random() > 0.05))
        prey["flux"], prey["supply"] = rng.uniform(0.2, 2), rng.uniform(2, 25)
        if rng.random() < 0.15:
            prey["recruitment"] = str(rng.choice(["logistic", "chemostat"]))
        if prey["recruitment"] == "logistic" and rng.random() < 0.2:
            prey["competition"] = {other: rng.uniform(0, 0.4) for other in names if other != name}
    table["predator"].update(initial=rng.uniform(0.3, 15), mortality=rng.uniform(0.1, 0.9))
    return Parameters.model_validate({**table, "start": "initial", **keys})


def harsh_community(rng):
    """Rates over an order of magnitude, with palatable mimics that are often all but perfect."""

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def prey(role, value, logistic):
        keys = {"role": role, "value": value, "handling": between(0.1, 2)}
        keys["initial"] = between(0.005, 15)
        if rng.random() < 0.3:
            keys |= {"survival": rng.uniform(0, 0.7), "handling_survived": rng.uniform(0, 1)}
        if rng.random() < logistic:
            rates = {"growth": between(0.3, 4), "capacity": between(3, 30)}
            return keys | rates | {"recruitment": "logistic"}
        rates = {"flux": between(0.3, 3), "supply": between(3, 30)}
        return keys | rates | {"recruitment": "chemostat"}

    table = {"model": prey("model", rng.uniform(-1.5, 0.3), 0.95)}
    for j in range(rng.integers(1, 4)):
        value = rng.uniform(0.5, 3.5) if j == 0 or rng.random() < 0.7 else rng.uniform(-1, 0)
        k = rng.choice([1, 1 - between(1e-7, 1e-3), rng.uniform()], p=[0.2, 0.5, 0.3])
        table[f"mimic{j}"] = prey("mimic", value, 0.95) | {"k": k, "sigma": between(0.3, 2)}
    for i in range(rng.integers(0, 3)):
        table[f"alternative{i}"] = prey("alternative", rng.uniform(0.2, 1.5), 0.3)
    for name, keys in table.items():
        if keys["recruitment"] == "logistic" and rng.random() < 0.15:
            rival = str(rng.choice([other for other in table if other != name]))
            keys["competition"] = {rival: rng.uniform(0, 0.5)}
    predator = {"search_rate": between(0.3, 3), "mortality": rng.uniform(0.1, 1)}
    predator |= {"crowding": rng.choice([0, 0, 0.01]), "initial": between(0.3, 5)}
    recognition = str(rng.choice(["fixed", "abundance"]))
    return Parameters.model_validate(
        {"prey": table, "predator": predator, "recognition": recognition}
    )
