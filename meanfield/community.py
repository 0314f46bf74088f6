"""The mimicry community of Sun & Ke (eq. 1-4) and Kikuchi et al. 2022 (eq. 1-5)."""

import unicodedata
from collections.abc import Mapping
from statistics import median_high
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from mimicry_abm.meanfield.environment import MAX_CHANGES, Event, Variation
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.quantities import (
    AREA,
    AREA_PER_TIME,
    DENSITY,
    DENSITY_PER_TIME,
    NUMBER,
    RATE,
    TIME,
    Quantity,
    quantities_of,
    quantity,
)
from mimicry_abm.meanfield.system import (
    EXTINCT_DENSITY,
    Floats,
    NonNegative,
    Number,
    Positive,
    Share,
    System,
    Table,
    Whole,
)

MAX_PREY = 64  # each class of an evolving mimic counts as one
MAX_PREDATORS = 20_000_000  # individuals held in memory by one run
PAPER_STEP = 0.02

Kind = Literal["holling", "informed", "learning", "search-image", "full"]

# What a species is like unless the study says otherwise: Sun & Ke's values for its role.
_ROLES: dict[str, dict[str, Any]] = {
    "mimic": {"value": 1.6, "initial": 1, "recruitment": "logistic"},
    "model": {"value": 0, "initial": 10, "recruitment": "logistic"},
    "alternative": {"value": 0.8, "initial": 20, "recruitment": "chemostat"},
}


#: The built-in rules of learning, with the keys that each uses. A rule has a module of its name
#: in `abm/compiled/rules` and in `abm/readable/rules`.
RULES = {
    "densities": ("memory", "prior", "learn_from"),
    "signal": ("memory", "learning_rate", "blur", "forgetting", "founders"),
    "pavlovian": ("learning_rate", "forgetting", "naive_attack", "founders", "palatability"),
}


class Prey(Table):
    """One prey species. `survival` is Kikuchi's σ, and `sigma` the σ of Sun & Ke's eq. 3."""

    role: Literal["mimic", "model", "alternative"]
    k: Share = quantity(0.5, NUMBER, "similarity to the model", "k")
    sigma: Positive | None = quantity(None, NUMBER, "width of recognition by abundance", "σ")
    value: Number = quantity(0, NUMBER, "predator offspring per meal, before dividing by pace", "v")
    handling: NonNegative = quantity(1, TIME, "time to handle one that is eaten", "h")
    recruitment: Literal["logistic", "chemostat"] = "logistic"
    growth: NonNegative = quantity(2, RATE, "growth rate when rare", "r")
    capacity: Positive = quantity(10, DENSITY, "carrying capacity", "K")
    turnover: NonNegative = quantity(0, RATE, "extra rate of both births and deaths")
    mortality: NonNegative = quantity(0, RATE, "extra death rate", "m")
    immigration: NonNegative = quantity(0, DENSITY_PER_TIME, "immigration")
    flux: NonNegative = quantity(1, RATE, "rate of renewal", "D")
    supply: NonNegative = quantity(20, DENSITY, "density without predators", "S")
    initial: NonNegative = quantity(0, DENSITY, "initial density")
    survival: Share = quantity(0, NUMBER, "chance of surviving an attack", "q")
    handling_survived: NonNegative = quantity(0, TIME, "time to handle one that survives", "h′")
    palatability: Share | None = quantity(None, NUMBER, "palatability", "λ")
    competition: dict[str, NonNegative] = quantity({}, NUMBER, "competition from a rival", "α")
    mutation: Share = quantity(0, NUMBER, "chance that a birth mutates", "u")
    classes: Annotated[Whole, Field(ge=2)] = quantity(21, NUMBER, "number of classes of k", "L")
    cost: NonNegative = quantity(0, RATE, "extra death rate at k = 1", "c")
    cost_power: Positive = quantity(1, NUMBER, "power of k in its cost", "γ")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_role(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return {**_ROLES.get(str(keys.get("role")), {}), **keys}

    @property
    def logistic(self) -> bool:
        return self.recruitment == "logistic"

    @property
    def evolves(self) -> bool:
        return self.role == "mimic" and self.mutation > 0

    @property
    def ladder(self) -> Floats:
        """The k of each class, if it evolves."""
        return np.arange(self.classes, dtype=np.float64) / (self.classes - 1)

    @property
    def starting_class(self) -> int:
        """The place in `ladder` that is nearest to `k`."""
        return round(self.k * (self.classes - 1))

    @property
    def cost_rate(self) -> float:
        """c k^γ: the extra death rate that a mimic pays for its similarity."""
        return self.cost * self.k**self.cost_power if self.role == "mimic" else 0.0

    @property
    def expected_value(self) -> float:
        return (1 - self.survival) * self.value

    @property
    def expected_handling(self) -> float:
        return self.survival * self.handling_survived + (1 - self.survival) * self.handling

    @property
    def effective_palatability(self) -> float:
        """λ of the Pavlovian rule: as given, or else 1 if its value is positive, and 0 if not."""
        return float(self.value > 0) if self.palatability is None else self.palatability

    @property
    def unhunted(self) -> float:
        """K or S: the density with no predators, and a learning predator's prior belief."""
        return self.capacity if self.logistic else self.supply


class PredatorTraits(Table):
    """The predator."""

    kind: Kind = "full"
    pace: Positive = quantity(10, NUMBER, "factor on the speed of searching and handling", "M")
    search_rate: NonNegative = quantity(1, AREA_PER_TIME, "search rate", "s")
    mortality: NonNegative = quantity(0.75, RATE, "death rate", "μ")
    crowding: NonNegative = quantity(0, AREA_PER_TIME, "extra death rate per unit of density", "f")
    breeding: NonNegative = quantity(1, NUMBER, "factor on the offspring from a meal", "b")
    immigration: NonNegative = quantity(0, DENSITY_PER_TIME, "immigration")
    initial: NonNegative = quantity(0.5, DENSITY, "initial density")
    memory: Positive = quantity(1, TIME, "time over which experience fades")
    prior: Positive = quantity(0.1, AREA, "weight of the innate belief, as an area searched")
    newborn: Literal["taught", "naive"] = "taught"
    learn_from: Literal["encounters", "attacks"] = "encounters"
    rule: Literal[*RULES] = "densities"  # type: ignore[valid-type]
    learning_rate: NonNegative = quantity(0.5, NUMBER, "how much one attack teaches")
    blur: Positive = quantity(0.3, NUMBER, "blur in telling signals apart")
    forgetting: NonNegative = quantity(0.02, RATE, "rate of return to the naive state")
    naive_attack: Share = quantity(0.5, NUMBER, "chance that a naive predator attacks")
    founders: Literal["educated", "naive"] = "educated"
    boost: NonNegative = quantity(2, NUMBER, "factor on encounters from an attractive image", "a")
    forget_attraction: NonNegative = quantity(5, RATE, "rate of losing an attractive image")
    forget_aversion: NonNegative = quantity(5, RATE, "rate of losing an aversive image")
    _own_rule: Any = PrivateAttr(None)

    @model_validator(mode="after")
    def _probabilities_stay_in_range(self) -> Self:
        if self.rule == "pavlovian" and self.learning_rate > 1:
            raise ValueError(
                f"predator.learning_rate = {self.learning_rate:g} is too high for rule = "
                '"pavlovian", where it is the share of the way to the palatability. Use 1 or less.'
            )
        return self

    @property
    def own_rule(self) -> Any:
        """A user's `Rule` with its values (an `OwnRule`), which replaces `rule`, or None."""
        return self._own_rule

    def with_own_rule(self, own_rule: Any) -> Self:
        traits = self.model_copy()
        traits._own_rule = own_rule
        return traits

    @property
    def learning_keys(self) -> set[str]:
        """The keys of learning that have an effect. `palatability` is a key of the prey."""
        if not self.learns:
            return set()
        if self.own_rule is not None:
            return {"newborn", "founders", "palatability", *self.own_rule.values}
        return {"rule", "newborn", *RULES[self.rule]}

    @property
    def learns(self) -> bool:
        return self.kind in ("learning", "full")

    @property
    def learns_by_taste(self) -> bool:
        """Whether it finds out by attacks which prey are bad, and holds no belief on densities."""
        return self.learns and (self.own_rule is not None or self.rule != "densities")

    @property
    def forms_images(self) -> bool:
        return self.kind in ("search-image", "full")


class Community(System):
    """One model, any number of mimics and alternative prey, and one predator.

    `prey` is ordered mimics, model, alternative prey, and by name within a role.
    """

    scheme: Literal["exact", "paper"] = "exact"
    start: Literal["attractor", "initial"] = "attractor"
    recognition: Literal["fixed", "abundance"] = "fixed"
    sigma: Positive = quantity(0.7, NUMBER, "width of recognition by abundance", "σ")
    predator: PredatorTraits = PredatorTraits()
    prey: dict[str, Prey]
    event: dict[str, Event] = Field(default_factory=dict)
    variation: dict[str, Variation] = Field(default_factory=dict)

    @field_validator("prey")
    @classmethod
    def _in_order(cls, prey: dict[str, Prey]) -> dict[str, Prey]:
        order = list(_ROLES)
        return dict(sorted(prey.items(), key=lambda item: (order.index(item[1].role), item[0])))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        models = [name for name, prey in self.prey.items() if prey.role == "model"]
        if len(models) != 1:
            raise ValueError(
                f'prey: exactly one species must have role = "model", and {len(models)} do. '
                'Make further ones role = "mimic"; to run without a model, set its initial = 0.'
            )
        if len(self.prey) > MAX_PREY:
            raise ValueError(
                f"prey: {len(self.prey)} species are too many. Use {MAX_PREY} or less."
            )
        for name, prey in self.prey.items():
            self._check_prey(name, prey)
        if not self.constant:
            self._check_environment()
        if self.evolving:
            self._check_ladders()
        return self

    def _check_ladders(self) -> None:
        count = sum(prey.classes if prey.evolves else 1 for prey in self.prey.values())
        if count > MAX_PREY:
            longest = max(self.evolving, key=lambda name: self.prey[name].classes)
            raise ValueError(
                f"prey.{longest}.classes = {self.prey[longest].classes} is too many. Each class "
                f"counts as a prey, which makes {count}, and the limit is {MAX_PREY}. Use fewer."
            )
        for name in self.evolving:
            self._check_ladder(name, self.prey[name])

    def _check_ladder(self, name: str, prey: Prey) -> None:
        mutation = f"prey.{name}.mutation = {prey.mutation:g}"
        if not prey.logistic:
            raise ValueError(
                f"{mutation} needs births, and a chemostat prey has none. Use "
                f'prey.{name}.recruitment = "logistic", or mutation = 0.'
            )
        if self.scheme == "paper":
            raise ValueError(f'scheme = "paper" cannot follow {mutation}. Use scheme = "exact".')
        for table, event in self.event.items():
            if (name, "k") in map(self.locate, event.set):
                raise ValueError(
                    f"event.{table}.set cannot set prey.{name}.k, which evolves ({mutation}). "
                    "Remove it, or use mutation = 0."
                )
        nearest = prey.ladder[prey.starting_class]
        if abs(prey.k - nearest) > 1e-9:
            raise ValueError(
                f"prey.{name}.k = {prey.k:.12g} is not one of the {prey.classes} classes of this "
                f"evolving mimic, which are the multiples of 1/{prey.classes - 1}. Use the "
                f"nearest, {nearest:.12g}, or change prey.{name}.classes."
            )
        for other in (*self.class_names(name), f"sd_{name}", f"real_{name}"):
            if other in self.prey:
                raise ValueError(
                    f"prey.{other}: rename this species. Its columns could not be told from "
                    f"those of the evolving mimic {name}."
                )

    def _check_environment(self) -> None:
        of_predator = ("breeding", "immigration", "mortality", "search_rate")
        of_logistic = ("growth", "capacity", "immigration", "mortality")
        variable = [f"predator.{key}" for key in of_predator]
        for name, prey in self.prey.items():
            keys = of_logistic if prey.logistic else ("flux", "supply")
            variable += [f"prey.{name}.{key}" for key in keys]
        settable = [*variable, *(f"prey.{name}.value" for name in self.prey)]
        settable += [*(f"prey.{name}.k" for name in self.mimics), *self.short_keys()]
        for name, variation in self.variation.items():
            variation.check(f"variation.{name}", variable)
        for name, event in self.event.items():
            event.check(f"event.{name}", self.species, settable)
            for key, value in event.set.items():
                changed = self.with_values({key: value})
                try:
                    self.model_validate(changed.model_dump(exclude={"event", "variation"}))
                except ValidationError as error:
                    why = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
                    raise ValueError(
                        f"event.{name}.set: {key} = {value:g} is not allowed. {why}."
                    ) from None

    def locate(self, key: str) -> tuple[str, str]:
        """The species and the field that a dotted key names."""
        table, _, field = self.short_keys().get(key, key).rpartition(".")
        return table.removeprefix("prey."), field

    def value_of(self, key: str) -> float:
        name, field = self.locate(key)
        return getattr(self.prey.get(name, self.predator), field)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with other values, unchecked, for dotted keys of the prey and the predator."""
        tables: dict[str, Any] = {**self.prey, "predator": self.predator}
        for key, value in values.items():
            name, field = self.locate(key)
            tables[name] = tables[name].model_copy(update={field: value})
        return self.model_copy(update={"predator": tables.pop("predator"), "prey": tables})

    @property
    def constant(self) -> bool:
        return not (self.event or self.variation)

    @property
    def random(self) -> bool:
        at_random = any(event.rate for event in self.event.values())
        return at_random or any(variation.cv for variation in self.variation.values())

    def _check_prey(self, name: str, prey: Prey) -> None:
        unprintable = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
        if not 0 < len(name) <= 80 or unprintable or name.casefold() == "predator":
            raise ValueError(
                f"prey.{name!r}: rename this species. A name has 1 to 80 printable characters "
                'and is not "predator".'
            )
        others = [other for other in self.prey if other != name]
        for rival in prey.competition:
            if rival not in others:
                raise ValueError(
                    f"prey.{name}.competition.{rival}: name another prey species "
                    f"({', '.join(others)})."
                )
        if self.predator.pace < -prey.value:
            raise ValueError(
                f"predator.pace = {self.predator.pace:g} is too low for prey.{name}.value = "
                f"{prey.value:g}: a meal would kill with a chance above 1. "
                f"Raise predator.pace to at least {-prey.value:g}."
            )

    @property
    def mimics(self) -> tuple[str, ...]:
        return tuple(name for name, prey in self.prey.items() if prey.role == "mimic")

    @property
    def evolving(self) -> tuple[str, ...]:
        """The mimics whose k mutates. See `ladder`."""
        return tuple(name for name, prey in self.prey.items() if prey.evolves)

    def class_names(self, species: str) -> tuple[str, ...]:
        """Such as ``mimic[0.05]``, by rising k. A species that does not evolve is one class."""
        if species in self.prey and self.prey[species].evolves:
            return tuple(f"{species}[{k:.3g}]" for k in self.prey[species].ladder.tolist())
        return (species,)

    @property
    def prey_classes(self) -> list[str]:
        """The names of the classes of all the prey."""
        return [name for species in self.prey for name in self.class_names(species)]

    def class_columns(self, species: str) -> tuple[str, ...]:
        """The columns that hold the density of each class of an evolving mimic."""
        return tuple(f"class_{name}" for name in self.class_names(species))

    @property
    def members(self) -> tuple[str, ...]:
        """The mimicry complex: the mimics, then the model."""
        return tuple(self.prey)[: len(self.mimics) + 1]

    @property
    def species(self) -> tuple[str, ...]:
        return (*self.prey, "predator")

    @property
    def immigrants(self) -> tuple[str, ...]:
        return tuple(name for name, prey in self.prey.items() if not prey.logistic)

    @property
    def observables(self) -> tuple[str, ...]:
        return (
            *(f"attack_{name}" for name in self.prey),
            *(f"k_real_{name}" for name in self.mimics),
            *(f"belief_{name}" for name in self.prey),
            *(f"image_{name}" for name in self.members),
            *(f"{group}_{name}" for name in self.evolving for group in ("k", "k_sd")),
        )

    @property
    def columns(self) -> tuple[str, ...]:
        classes = (column for name in self.evolving for column in self.class_columns(name))
        return (*super().columns, *classes)

    @property
    def initial(self) -> Floats:
        """The ``initial`` densities, in the order of `species`."""
        return np.array([*(prey.initial for prey in self.prey.values()), self.predator.initial])

    def scale(self, size: float) -> Floats:
        """Individuals per unit of density: Ω for prey, and Ω / M for the predator."""
        return np.array([size] * len(self.prey) + [size / self.predator.pace], float)

    @property
    def extinct_density(self) -> float:
        """`EXTINCT_DENSITY` in Sun & Ke's community, and in proportion to it in any other."""
        scales = [prey.unhunted / 10 for prey in self.prey.values()]
        scales.append(float(self.initial.max()) / 20)
        return EXTINCT_DENSITY * min((scale for scale in scales if scale > 0), default=1)

    @property
    def own_rates(self) -> list[float]:
        """The species' own rates that are above zero, slowest first.

        Where there is none the predator's searching stands in, and where nothing happens, 2.
        """
        predator, rates = self.predator, [self.predator.mortality]
        for prey in self.prey.values():
            rates += [prey.growth, prey.mortality] if prey.logistic else [prey.flux]
            if prey.role == "mimic":
                rates.append(prey.cost)
        hunting = max(predator.search_rate, predator.crowding) * float(self.initial.max())
        return sorted(rate for rate in rates if rate > 0) or [hunting or 2.0]

    @property
    def time_scale(self) -> float:
        """The time in which the fastest of `own_rates` comes to 2. It is 1 for Sun & Ke."""
        return 2 / self.own_rates[-1]

    @property
    def typical_time(self) -> float:
        """As `time_scale`, from the median rate, so that one very fast rate does not set it."""
        return 2 / median_high(self.own_rates)

    def quantities(self) -> dict[str, Quantity]:
        tables: dict[str, Table] = {"predator": self.predator}
        for kind in ("prey", "event", "variation"):
            tables |= {f"{kind}.{name}": table for name, table in getattr(self, kind).items()}
        found = super().quantities()
        for path, table in tables.items():
            for field, own in quantities_of(type(table)).items():
                if isinstance(entries := getattr(table, field), dict):
                    found |= {f"{path}.{field}.{species}": own for species in entries}
                else:
                    found[f"{path}.{field}"] = own
        found |= {short: found[key] for short, key in self.short_keys().items()}
        for name, event in self.event.items():
            found |= {f"event.{name}.set.{key}": found[key] for key in event.set}
        return found

    def short_keys(self) -> dict[str, str]:
        return {"k": f"prey.{self.mimics[0]}.k"} if len(self.mimics) == 1 else {}

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        for name, prey in self.prey.items():
            unused = (
                ("flux", "supply")
                if prey.logistic
                else ("growth", "capacity", "turnover", "mortality", "competition", "immigration")
            )
            for key in unused:
                idle[f"prey.{name}.{key}"] = f"{name} has {prey.recruitment} recruitment"
            if prey.role != "mimic":
                for key in ("k", "sigma", "mutation", "classes", "cost", "cost_power"):
                    idle[f"prey.{name}.{key}"] = f"{name} is not a mimic"
        for name, variation in self.variation.items():
            if variation.lengths:
                idle[f"variation.{name}.every"] = f"{name} has lengths"
        return idle

    def dormant_keys(self) -> dict[str, str]:
        predator = self.predator
        dormant: dict[str, str] = {}
        if not predator.learns:
            why = "these predators do not learn"
        elif predator.own_rule is not None:
            why = f"the rule {predator.own_rule.name} does not use it"
        else:
            why = f'the rule "{predator.rule}" does not use it'
        for key in sorted({"rule", "newborn"}.union(*RULES.values()) - predator.learning_keys):
            if key == "palatability":
                dormant |= {f"prey.{name}.palatability": why for name in self.prey}
            else:
                dormant[f"predator.{key}"] = why
        if not predator.forms_images:
            for key in ("boost", "forget_attraction", "forget_aversion"):
                dormant[f"predator.{key}"] = "these predators form no search images"
        if self.recognition == "fixed":
            for key in ("sigma", *(f"prey.{name}.sigma" for name in self.mimics)):
                dormant[key] = "recognition is fixed"
        for name in self.mimics:
            if not self.prey[name].evolves:
                dormant[f"prey.{name}.classes"] = f"{name} does not mutate"
            if self.prey[name].cost == 0:
                dormant[f"prey.{name}.cost_power"] = f"{name} pays no cost"
        for name, prey in self.prey.items():
            if prey.survival == 0:
                dormant[f"prey.{name}.handling_survived"] = f"{name} never survives an attack"
        return dormant

    def cautions(self) -> list[str]:
        return [
            f"prey.{name}.k = 0 makes predators attack this unprofitable mimic at every encounter, "
            "because 0 ** 0 = 1 (Sun & Ke, Appendix C)."
            for name in self.mimics
            if self.prey[name].k == 0 and self.prey[name].value <= 0 and self.recognition == "fixed"
        ]

    def check_scale(self, size: float, record_every: float) -> None:
        steps = record_every / PAPER_STEP
        if self.scheme == "paper" and (
            round(steps) < 1 or abs(steps - round(steps)) > 1e-9 * steps
        ):
            raise InputError(
                f'record_every = {record_every:g} does not fit scheme = "paper", which steps by '
                f'{PAPER_STEP}. Use a multiple of {PAPER_STEP}, or scheme = "exact".'
            )
        predators = self._typical_predators() * size / self.predator.pace
        if self.predator.kind != "holling" and predators > MAX_PREDATORS:
            raise InputError(
                f"size = {size:g} would need about {predators:,.0f} individual predators, and the "
                f"limit is {MAX_PREDATORS:,}. Lower size, raise predator.pace, or use "
                'predator.kind = "holling".'
            )

    def check_horizon(self, horizon: float) -> None:
        changes = {f"event.{name}": one.changes(horizon) for name, one in self.event.items()}
        changes |= {
            f"variation.{name}": one.changes(horizon) for name, one in self.variation.items()
        }
        if (total := sum(changes.values())) > MAX_CHANGES:
            raise InputError(
                f"{max(changes, key=changes.__getitem__)} makes too many changes: a run would have "
                f"{total:.3g}, and the limit is {MAX_CHANGES:,}. Make them rarer, or lower horizon."
            )

    def recorded_individuals(self, size: float) -> float:
        if self.predator.kind == "holling":
            raise InputError(
                'individuals = true has nothing to record, as "holling" predators are only '
                "counted. Choose another predator.kind."
            )
        return max(self._typical_predators(), self._production() / 2) * size / self.predator.pace

    def _production(self) -> float:
        """Births and arrivals of prey per unit of time and size, at about their highest."""
        return sum(
            (prey.growth + prey.turnover if prey.logistic else prey.flux) * prey.unhunted
            for prey in self.prey.values()
            if prey.initial > 0 or not prey.logistic
        )

    def _typical_predators(self) -> float:
        if self.start == "initial" or self.predator.initial == 0:
            return self.predator.initial
        return self._production() / 2

    def cost(self, size: float, horizon: float) -> float:
        seconds_per_birth = {"holling": 2.1e-8, "informed": 7e-8}.get(self.predator.kind, 1.2e-7)
        classes = sum(self.prey[name].classes for name in self.evolving)
        crowded = ((len(self.members) + classes) / 2) ** 0.5
        return self._production() * (size + 20) * horizon * seconds_per_birth * crowded
