"""``mimicry limit invasion``, as a user asks it."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm import InputError, Study
from mimicry_abm.experiments.cli.main import make_app


def test_the_command_writes_three_tables_and_the_plot(tmp_path):
    changes = ["--set", "prey.mimic.cost=2.5", "--set", "prey.mimic.mutation=[0, 0.1]"]
    arguments = ["limit", "invasion", "sun-ke", *changes, "--workers", "1", "--out", str(tmp_path)]
    done = CliRunner().invoke(make_app(), arguments)
    assert done.exit_code == 0
    invasion, gradient, singular = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("invasion", "gradient", "singular")
    )
    assert list(invasion) == ["resident", "mutant", "fitness"] and len(invasion) == 99 * 101
    fitness = invasion.set_index(["resident", "mutant"])["fitness"]
    (k,), kept = singular["k"], gradient.dropna(subset="gradient")
    assert fitness[0.1, 0.09] < fitness[0.1, 0.1] == 0 < fitness[0.1, 0.11]
    assert f"{k:.4f}" in done.output
    assert (np.sign(kept["gradient"]) == np.sign(k - kept["resident"])).all()
    lost = gradient.loc[gradient["note"] == "resident lost", "resident"]
    assert len(lost) == 99 - len(kept) and fitness[lost].isna().all()
    assert lost.min() == pytest.approx(0.8, abs=0.011)  # where the cost takes all the growth
    assert singular[["attracting", "uninvadable"]].to_numpy().tolist() == [[True, True]]
    assert (tmp_path / "figures" / "invasibility.png").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"prey.other": {"role": "mimic"}}, "one mimic, and this study has 2"),
        ({"prey.mimic": False}, "one mimic, and this study has 0"),
        ({"prey.mimic.immigration": 0.1}, "prey.mimic.immigration"),
        ({"prey.mimic.recruitment": "chemostat"}, "prey.mimic.recruitment"),
        ({"prey.mimic.initial": 0}, "prey.mimic.initial"),
        ({"event.cull": {"at": 1, "survive": {"model": 0.5}}}, "event.cull"),
    ],
)
def test_what_it_cannot_answer_is_refused_by_name(keys, cause):
    with pytest.raises(InputError, match=cause):
        mimicry.invasion(Study().set(keys))
