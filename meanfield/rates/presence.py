"""When a species is present, arrives and is lost.

A population is *above its floor* while it has more than `threshold` individuals. In a run's own
ODE the floor is the density of `threshold` + 1 individuals, and in the equations alone it is
`System.extinct_density`.

1. A species is *present* if it has any founders. Any other *arrives*, and is present from then on,
   when it is first above its floor.
2. A species that is present is *lost* while it is not above its floor. It is *extinct* from its
   first loss, even if it returns. Chemostat prey are never lost.
3. A population is first judged after all the events at time 0. From then on it is judged after
   every change, and an `Event` with its `survive` and its `add` is one change.

The engines apply this in ``abm.compiled.world`` and ``abm.readable.losses``, and the ODE in
`ode.losses`. This file holds what follows from a study's values alone.
"""

from mimicry_abm.meanfield.community import Community


def removal_times(parameters: Community, species: str, horizon: float) -> tuple[float, ...]:
    """The fixed times at which an event leaves none of a species, when it is next judged."""
    times: set[float] = set()
    for _, event in sorted(parameters.event.items()):
        if event.add.get(species):
            if 0 in event.times:
                times.discard(0)
        elif event.survive.get(species) == 0:
            times.update(event.times_until(horizon).tolist())
    return tuple(sorted(times))


def can_arrive(parameters: Community, species: str, horizon: float) -> bool:
    """Whether an event or immigration can bring a species in by the horizon."""
    key = "predator.immigration" if species == "predator" else f"prey.{species}.immigration"
    if parameters.value_of(key) > 0:
        return True
    return any(
        event.rate or len(event.times_until(horizon))
        for event in parameters.event.values()
        if event.add.get(species) or event.set.get(key)
    )


def changed_at_start(parameters: Community, species: str) -> bool:
    """Whether an event at time 0 makes the first record of a species differ from its founders."""
    return any(
        0 in event.times and (species in event.survive or species in event.add)
        for event in parameters.event.values()
    )
