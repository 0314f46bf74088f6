"""The foraging rule's inputs and outputs: what a forager knows of each prey, and its policy."""

from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.jit.kernels import Records, inline

PREY = np.dtype(
    [
        ("value", "f8"),  # expected, over eaten and surviving prey
        ("handling", "f8"),  # likewise
        ("k", "f8"),  # innate similarity; 1 for the model
        ("sigma", "f8"),
        ("density", "f8"),  # the rule's input
        ("share", "f8"),  # of its species, for a class of an evolving mimic
        ("k_real", "f8"),  # its outputs
        ("attack", "f8"),
        ("weight", "f8"),  # N (v - G h) at the trial gain G
        ("ranked", "u8"),  # in row r, the member with the r-th highest k_real: see `trial.rank`
    ]
)

# Working space for `selectivity`.
TERM = np.dtype(
    [(name, "f8") for name in ("exponent", "weight", "slope", "pivot", "root", "bracket", "peak")]
)


class Forager(NamedTuple):
    """Set ``prey[i].density``, call `rule.optimise`, and read ``prey[i].attack``.

    The first `members` prey are the mimicry complex, and the last of those is the model.
    """

    prey: Records
    terms: Records
    members: int
    search_rate: float
    by_abundance: bool


def make_forager(parameters: Community) -> Forager:
    """A fresh forager. It holds working space, so threads cannot share one."""
    rows = []
    for prey in parameters.prey.values():
        k = prey.k if prey.role == "mimic" else 1.0
        sigma = prey.sigma or parameters.sigma
        rows.append((prey.expected_value, prey.expected_handling, k, sigma, 0, 1, k, 0, 0, 0))
    members = len(parameters.members)
    table = np.array(rows, PREY)
    table["ranked"][:members] = np.argsort(-table["k"][:members], kind="stable")
    return Forager(
        prey=table,
        terms=np.zeros(members + 2, TERM),
        members=members,
        search_rate=float(parameters.predator.search_rate),
        by_abundance=parameters.recognition == "abundance",
    )


@inline
def with_search_rate(old: Forager, search_rate: float) -> Forager:
    """The same forager, which compiled code cannot change in place, at another search rate."""
    return Forager(old.prey, old.terms, old.members, search_rate, old.by_abundance)
