"""Random valid studies, as the dicts that `Study` takes.

A new feature joins by adding its keys to `_species`, `_predator`, `_event` or `_variation`. The
checks in `same_world` then cover it, and rescale it by the dimension that it declares.
"""

from hypothesis import strategies as st

HORIZON = 3
#: Few, so that changes often coincide with each other, with a record, the start or the horizon.
TIMES = (0, 0.1 + 0.2, 0.3, 0.74, 1.5, HORIZON)
#: What an event may set, with the values to choose from.
_SETTABLE = {
    "capacity": (2, 14),
    "growth": (0, 3),
    "mortality": (0, 0.6),
    "immigration": (0, 0.5),
    "supply": (5, 25),
    "value": (-0.5, 1.2),
    "k": (0.2, 0.9),
    "breeding": (0, 1.5),
    "search_rate": (0, 1.5),
}
_VARIABLE = ("growth", "capacity", "mortality", "flux", "supply", "search_rate", "breeding")


def one_of(*values):
    return st.sampled_from(values)


@st.composite
def _species(draw, role):
    keys = {"role": role, "initial": draw(one_of(4, 9, 0.5, 0)), "handling": draw(one_of(1, 0.4))}
    if role == "mimic":
        keys |= {"k": draw(one_of(0.5, 0.8, 0.3, 1)), "value": draw(one_of(1.6, 2.2, -0.2))}
        keys |= draw(one_of({}, {"cost": 0.4, "cost_power": 2}))
        keys |= draw(one_of({}, {"mutation": 0.3, "classes": 11}, {}))
    if role == "model":
        keys["value"] = draw(one_of(0, -0.4))
    if draw(one_of(False, False, True)):
        keys |= {"survival": 0.3, "handling_survived": 0.2}
    if role == "alternative" and draw(one_of(True, True, False)):
        return keys | {"recruitment": "chemostat", "flux": draw(one_of(1, 0.5)), "supply": 20}
    return keys | {
        "recruitment": "logistic",
        "growth": draw(one_of(2, 1.2, 3)),
        "capacity": draw(one_of(10, 6)),
        "mortality": draw(one_of(0, 0.3)),
        "immigration": draw(one_of(0, 0, 0.25)),
    }


@st.composite
def _predator(draw):
    return {
        "kind": draw(one_of("holling", "full", "informed", "search-image")),
        "pace": 2,
        "initial": draw(one_of(6, 2, 0)),
        "search_rate": draw(one_of(1, 0.6)),
        "mortality": draw(one_of(0.75, 0.5)),
        "breeding": draw(one_of(1, 0.8)),
        "crowding": draw(one_of(0, 0.02)),
        "immigration": draw(one_of(0, 0, 0.5)),
    }


def tables_of(study):
    """Each species' table, by the start of its dotted keys."""
    prey = {f"prey.{name}": keys for name, keys in study["prey"].items() if keys}
    return prey | {"predator": study["predator"]}


@st.composite
def _event(draw, study, only_events):
    species = st.sampled_from([path.removeprefix("prey.") for path in tables_of(study)])
    times = st.lists(st.sampled_from(TIMES), min_size=1, max_size=3, unique=True)
    keys = draw(
        st.one_of(
            st.fixed_dictionaries({"at": times}),
            st.fixed_dictionaries({"at": st.sampled_from(TIMES), "every": one_of(0.9, 1.2)}),
            st.just({"rate": 0.8}),
        )
    ).copy()
    actions = draw(st.sets(one_of("survive", "add", "set"), min_size=1))
    if "survive" in actions:
        chances = one_of(0, 1) if only_events else one_of(0, 0.4)
        keys["survive"] = draw(st.dictionaries(species, chances, min_size=1, max_size=2))
    if "set" in actions and "rate" not in keys:
        fields = ("capacity", "supply", "value", "k") if only_events else _SETTABLE
        choices = [
            {f"{path}.{field}": value}
            for path, table in tables_of(study).items()
            for field in fields
            for value in _SETTABLE[field]
            if field in table and not (field == "k" and "mutation" in table)
        ]
        keys["set"] = draw(st.sampled_from(choices))
    if "add" in actions or not keys.keys() & {"survive", "set"}:
        keys["add"] = draw(st.dictionaries(species, one_of(0.5, 3), min_size=1, max_size=2))
    return keys


@st.composite
def _variation(draw, study):
    choices = [
        f"{path}.{field}"
        for path, table in tables_of(study).items()
        for field in _VARIABLE
        if table.get(field)
    ]
    keys = draw(st.lists(st.sampled_from(choices), min_size=1, max_size=3, unique=True))
    low = 0.5 if any(key.endswith("capacity") for key in keys) else 0
    return {"keys": keys} | draw(
        one_of(
            {"every": 0.3, "factors": [1.5, low, 1]},
            {"lengths": [0.1, 0.2, 0.9], "factors": [low, 2, 1]},
            {"every": 0.5, "cv": 0.4, "autocorrelation": 0.3},
        )
    )


@st.composite
def studies(draw, only_events=False):
    """Pairs and rings, with evolving mimics, late arrivals, thresholds, events and variation.

    With `only_events` nothing else changes a count, `survive` is 0 or 1, and every density is a
    whole number of individuals.
    """
    roles = ["model", *["mimic"] * draw(one_of(1, 2, 0)), *["alternative"] * draw(one_of(1, 0, 2))]
    prey = {f"{role}{number}": draw(_species(role)) for number, role in enumerate(roles)}
    if len(prey) > 1 and draw(st.booleans()):
        prey["model0"]["competition"] = {list(prey)[1]: 0.3}
    study = {
        "size": 8,
        "horizon": HORIZON,
        "record_every": 0.3,
        "replicates": 4,
        "threshold": draw(one_of(0, 4, 10)),
        "start": draw(one_of("initial", "attractor")),
        "scheme": draw(one_of("exact", "exact", "paper")),
        "recognition": draw(one_of("fixed", "abundance")),
        "predator": draw(_predator()),
        "prey": dict.fromkeys(("mimic", "model", "alternative"), False) | prey,
    }
    if any("mutation" in table for table in prey.values()):
        study["scheme"] = "exact"
    if only_events:
        rates = {"growth", "flux", "mortality", "cost", "immigration", "search_rate", "crowding"}
        for table in tables_of(study).values():
            table |= dict.fromkeys(rates & table.keys(), 0)
    events = draw(st.lists(_event(study, only_events), min_size=2 * only_events, max_size=4))
    variations = draw(st.lists(_variation(study), max_size=2))
    study["event"] = {f"e{number}": event for number, event in enumerate(events)}
    study["variation"] = {f"v{number}": one for number, one in enumerate(variations)}
    return study
