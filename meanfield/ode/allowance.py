"""How much work the exact scheme may do before it gives up. No clock is read."""

from typing import NamedTuple

from mimicry_abm.meanfield.community import Community

#: The solver's progress is checked after this many evaluations of the rates of change.
CHECK_EVERY = 1_000_000


class Allowance(NamedTuple):
    """Work is counted in evaluations of the rates of change."""

    fixed: float  # several seconds' worth
    per_time: float  # more for each unit of time covered, so that a long and easy orbit is finished
    least_progress: float  # in time, from one check to the next. An orbit with less has stalled


def allowance_for(parameters: Community) -> Allowance:
    cost = len(parameters.species) ** 2 * len(parameters.members)  # of one evaluation, roughly
    return Allowance(
        fixed=max(2e9 / cost, CHECK_EVERY),
        per_time=1e4 * parameters.own_rates[0],
        least_progress=0.25 * parameters.typical_time,
    )
