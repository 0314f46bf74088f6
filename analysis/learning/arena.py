"""The arena's findings. `study` is a `Study`, of which `keys` and `points` are read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mimicry_abm import __version__
from mimicry_abm.analysis.learning import figures
from mimicry_abm.analysis.learning.figures import say
from mimicry_abm.analysis.presentation.cases import in_focus
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.statistics.claims import Budget, spread
from mimicry_abm.analysis.statistics.picking import estimates_in, picked, with_joint_limits

_MOST_DESCRIBED = 2  # points that each have findings of their own
_EACH = Budget().split(3)  # two comparisons between points, and one with the optimal policy


def _settled(rows: pd.DataFrame) -> pd.Series:
    """Where the late change is shown to be small beside the whole, and there is no clear trend.

    A clear trend is one of over three standard errors, and over 2% of the whole change.
    """
    late, whole = rows["late_change"].abs(), (rows["attack"] - rows["naive"]).abs()
    margin = rows["late_change_high"] - rows["late_change"]
    trend = (late > 1.5 * margin + 1e-9) & (late > 0.02 * whole)
    return (late + margin <= whole / 4 + 1e-9) & ~trend & rows["while_learning"].notna()


def _at_one_point(label: dict[str, Any], rows: pd.DataFrame) -> Iterator[str]:
    members = in_focus(
        rows if (rows["role"] == "alternative").all() else rows.query("role != 'alternative'")
    )
    yield say("chances", keys=label, rows=members.iloc[::-1].head(3).to_dict("records"))
    for row in rows[rows["role"] == "model"].to_dict("records"):
        yield say("cost" if row["settled"] else "still_learning", keys=label, row=row)


def _across_points(models: pd.DataFrame, keys: Sequence[str], predators: int) -> Iterator[str]:
    """Whether the points differ in what is learned of the model, and in what that costs."""
    for column, rows in {"attack": models, "while_learning": models[models["settled"]]}.items():
        rows = rows.dropna(subset=f"{column}_low")
        if len(rows) > 1:
            # A difference has one interval for each pair, and there are (n - 1) / 2 for each row.
            joint = with_joint_limits(rows, column, _EACH.split((len(rows) - 1) / 2), predators)
            found = spread(estimates_in(joint))
            ends = joint.iloc[[found.lowest, found.highest]].to_dict("records")
            if found.gap.low > 1e-6:
                labels = [{key: row[key] for key in keys} for row in ends]
                yield say("differs", column=column, ends=list(zip(labels, ends, strict=True)))
            else:
                yield say("no_difference", column=column, points=len(rows), at_most=found.at_most)
    if len(models) > _MOST_DESCRIBED and not models["settled"].all():
        yield say("some_still_learning", moving=(~models["settled"]).sum(), points=len(models))


def _against_optimal(rows: pd.DataFrame, keys: Sequence[str], predators: int) -> str:
    joint = with_joint_limits(in_focus(rows), "attack", _EACH, predators)
    differences = joint[["value", "low", "high"]].clip(0, 1).sub(joint["optimal"], axis=0)
    found = picked(joint.assign(**differences))
    label = {key: found.clear[0][key] for key in keys} if found.clear else {}
    return say("against_optimal", found=found, keys=label)


def sections(
    tables: Mapping[str, pd.DataFrame], study: Any, predators: int, encounters: int
) -> list[Section]:
    outcomes, curves, keys = tables["outcomes"], tables["curves"], list(study.keys)
    naive = curves.loc[curves["encounters"] == 0, "attack"].to_numpy()
    present = outcomes.assign(naive=naive, settled=_settled)[outcomes["density"] > 0]
    findings = list[str]()
    if len(study.points) <= _MOST_DESCRIBED:
        findings += [text for case in by_label(present, keys) for text in _at_one_point(*case)]
    findings += _across_points(present[present["role"] == "model"], keys, predators)
    findings.append(_against_optimal(present, keys, predators))
    if absent := outcomes.loc[outcomes["density"] == 0, "species"].unique().tolist():
        findings.append(
            say("not_met", species=absent, somewhere=present["species"].isin(absent).any())
        )
    worlds = [point.parameters for point in study.points]
    opening = say(
        "opening",
        predators=predators,
        encounters=encounters,
        worlds=worlds,
        densities=dict(list(outcomes.groupby("species", sort=False)["density"])),
        similarities=[one.prey[name].k for one in worlds for name in one.mimics],
    )
    learning = Section("Learning", findings, text=opening, simulated=False)
    figures.draw(learning, present, curves, keys)
    killed = Section("The prey that are killed", tables={"For one predator": outcomes})
    killed.text = say("counts")
    return [
        learning,
        killed,
        Section("Methods", text=say("methods", version=__version__, opening=opening)),
    ]
