"""The thresholds and statements of the paper's Results."""

from typing import NamedTuple

import pandas as pd

from mimicry_abm.experiments.reproduction.claims import Claim, Findings, always
from mimicry_abm.experiments.reproduction.merilaita_kaitala.trials import EXTINCT, HORIZON, trial
from mimicry_abm.experiments.reproduction.workbench import Workbench, steps

#: The paper ran one start at each value, so it may have seen any result as common as this.
_PLAUSIBLE = 0.05
_SIGNALS = steps(0.5, 1, 0.1)


class _Edge(NamedTuple):
    """The last value of a symbol at which something happens, and the step to where it does not."""

    source: str
    claim: str
    symbol: str
    published: float
    step: float
    others: dict[str, float]
    column: str = "invaded"


_ALONE = {"mutants": 0.0}
_EDGES = {
    "predator": _Edge(
        "Results",
        "The least b_R that sustains the predator",
        "b_R",
        1.7,
        -0.1,
        _ALONE,
        "predator_survives",
    ),
    "signal": _Edge("Fig. 2", "The strongest signal c_A that invades", "c_A", 0.66, 0.01, {}),
    "value": _Edge(
        "Results",
        "The least b_C at which c_A = 0.8 invades (printed as b_C > 4.0)",
        "b_C",
        4.1,
        -0.1,
        {"c_A": 0.8},
    ),
    "crypsis": _Edge(
        "Results",
        "The strongest signal that invades at c_C = 0.45",
        "c_A",
        0.58,
        0.01,
        {"c_C": 0.45},
    ),
    "poor": _Edge("Fig. 3", "The least b_R that allows invasion", "b_R", 2.5, -0.1, {}),
    "rich": _Edge("Fig. 3", "The greatest b_R that allows invasion", "b_R", 5.8, 0.1, {}),
    "cheap": _Edge(
        "Results",
        "The strongest signal that invades at b_C = b_A = 0.5",
        "c_A",
        0.5,
        0.01,
        {"b_C": 0.5, "b_A": 0.5},
    ),
    "growth": _Edge("Fig. 4", "The least r_R that allows invasion", "r_R", 1.7, -0.1, {}),
    "one predator": _Edge(
        "One prey",
        "The least b_C that sustains the predator",
        "b_C",
        3.5,
        -0.1,
        {"R": 0, **_ALONE},
        "predator_survives",
    ),
    "one invader": _Edge(
        "One prey", "The least b_C that allows invasion (b_A = 2)", "b_C", 3.6, -0.1, {"R": 0}
    ),
}


def compute(bench: Workbench) -> Findings:
    """Each threshold, then the statements about the predator and the one-prey map."""
    starts = 1000 if bench.full else 200
    causes = _causes(starts // 4)
    claims = bench.map(
        "Thresholds", lambda name: _edge(_EDGES[name], starts, causes.get(name, "")), list(_EDGES)
    )
    methods = [
        f"The map is chaotic and the paper ran one random start at each value. We run {starts}. "
        f"A threshold agrees if at least {_PLAUSIBLE:.0%} of them succeed at the published value "
        f"and at least {_PLAUSIBLE:.0%} fail one step beyond it.",
        f"A predator below {EXTINCT:g} after {HORIZON} generations counts as extinct.",
        "Where the paper raises b_C, b_A stays at its stated default of 2. Its results for "
        "c_A = 0.8 and for one prey need that reading.",
    ]
    return Findings(claims + _fluctuation(starts) + _one_prey(bench, starts), methods=methods)


def _edge(edge: _Edge, starts: int, cause: str) -> Claim:
    def value(offset: int) -> float:
        return round(edge.published + offset * edge.step, 10)

    def share(offset: int) -> float:
        return trial(starts, **edge.others, **{edge.symbol: value(offset)})[edge.column].mean()

    shares = {offset: share(offset) for offset in (0, 1)}
    agrees = shares[0] >= _PLAUSIBLE and 1 - shares[1] >= _PLAUSIBLE
    # Where they differ, walk on to the computed threshold.
    while shares[min(shares)] < _PLAUSIBLE and len(shares) < 12:
        shares[min(shares) - 1] = share(min(shares) - 1)
    while 1 - shares[max(shares)] < _PLAUSIBLE and len(shares) < 12:
        shares[max(shares) + 1] = share(max(shares) + 1)
    shown = sorted({min(shares), min(shares) + 1, 0, max(shares) - 1, max(shares)}, key=value)
    computed = ", ".join(f"{shares[offset]:.0%} at {value(offset):g}" for offset in shown)
    return Claim(
        edge.source,
        edge.claim,
        f"{edge.published:g}",
        f"share of starts: {computed}",
        bool(agrees),
        cause,
    )


def _causes(starts: int) -> dict[str, str]:
    """What further runs show about the thresholds that differ."""
    scarce = trial(starts, b_R=1.6, **_ALONE)["predator"].median()
    slow = trial(starts, 2 * HORIZON, c_C=0.45, c_A=0.58)["invaded"].mean()
    stalled = trial(starts, 10 * HORIZON, b_R=5.8)
    held = (stalled["aposematic"] / (stalled["aposematic"] + stalled["cryptic"])).median()
    return {
        "predator": f"At b_R = 1.6 the predator's median density is {scarce:.1g}, which a plot "
        "would show as extinct. The paper gives no threshold of extinction.",
        "crypsis": f"Invasion at 0.58 is too slow: {slow:.0%} of starts invade if given "
        f"{2 * HORIZON} generations. The paper may quote the first value that failed.",
        "rich": f"Not found. It is not the time allowed: in {10 * HORIZON} generations at 5.8, "
        f"{stalled['invaded'].mean():.0%} of starts invade, and the form stalls at {held:.0%} "
        "of its species.",
    }


def _fluctuation(starts: int) -> list[Claim]:
    lost = {rate: 1 - trial(starts, r_R=rate)["predator_survives"].mean() for rate in (3.0, 4.5)}
    return [
        Claim(
            "Fig. 4",
            "The predator dies out near r_R = 3",
            "occasionally",
            f"from {lost[3.0]:.0%} of starts",
            bool(0 < lost[3.0] < 0.5),
        ),
        Claim(
            "Fig. 4",
            "The predator dies out at a high enough r_R",
            "always",
            f"from {lost[4.5]:.0%} of starts at 4.5",
            bool(lost[4.5] == 1),
        ),
    ]


def _one_prey(bench: Workbench, starts: int) -> list[Claim]:
    def runs(point: tuple[float, float, float]) -> pd.DataFrame:
        symbols = dict(zip(("b_C", "b_A", "c_A"), point, strict=True))
        return trial(starts, R=0, **symbols).assign(**symbols)

    points = [(b, b_A, c) for b in (3.6, 4.0, 5.0) for b_A in (2.0, b) for c in _SIGNALS]
    table = pd.concat(bench.map("One prey", runs, points), ignore_index=True)
    fixed, raised = table[table["b_A"] == 2], table[table["b_A"] > 2]
    usual = [part.groupby(["b_C", "c_A"])["invaded"].mean() > 0.5 for part in (fixed, raised)]
    invasions = fixed[fixed["invaded"]]
    quick = invasions["generation"] < 100
    slowest = invasions.groupby("c_A")["generation"].median()
    pairs = f"pairs of b_C (3.6, 4, 5) and c_A ({_SIGNALS[0]:g} to {_SIGNALS[-1]:g})"
    failing = usual[1][~usual[1]].reset_index().groupby("b_C")["c_A"].min()
    return [
        always("One prey", "Any signal invades, from most starts (b_A = 2)", usual[0], pairs),
        always(
            "One prey",
            "Any signal invades, from most starts, with b_A raised to b_C",
            usual[1],
            pairs,
            "A more valuable aposematic form does not invade with a strong signal: from "
            + ", ".join(f"c_A = {c:g} at b_C = {b:g}" for b, c in failing.items())
            + ".",
        ),
        always(
            "One prey",
            "Invasion takes under 100 generations",
            quick,
            "invasions",
            f"A stronger signal spreads more slowly: the median is {slowest.iloc[0]:.0f} "
            f"generations at c_A = 0.5 and {slowest.iloc[-1]:.0f} at 1.",
        ),
        always(
            "One prey",
            "The predator dies out after an invasion",
            ~invasions["predator_survives"],
            "invasions",
        ),
        always(
            "One prey",
            "The cryptic form remains, as the minority",
            invasions["cryptic"].between(EXTINCT, invasions["aposematic"]),
            "invasions",
            f"In {(invasions['cryptic'] > invasions['aposematic']).sum()} of them it regains the "
            "majority after being outnumbered.",
        ),
    ]
