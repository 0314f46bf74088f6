"""The table of trials is read as people save it, and a wrong one is refused by its line."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mimicry_abm import InputError
from mimicry_abm.experiments.fitting.trial_table import read_trials

PREY = ["mimic", "model", "alternative"]
HEADER = "predator,trial,prey,attacked,time,value\n"
ROWS = ["a,1,model,1,0.5,-1", "a,1,mimic,0,0.5,", "a,10,model,0,3,2.5", "b,2,mimic,1,7,NA"]


def read(tmp_path, text, encoding="utf-8"):
    (file := tmp_path / "trials.csv").write_text(text, encoding=encoding)
    return read_trials(file, PREY)


def check(trials):
    design = trials.design
    assert (design.first_trial.tolist(), design.first_row.tolist()) == ([0, 2, 3], [0, 2, 3, 4])
    assert (design.elapsed.tolist(), design.prey.tolist()) == ([0, 2.5, 0], [0, 1, 1, 0])
    np.testing.assert_equal(design.value, [np.nan, -1, 2.5, np.nan])
    assert trials.attacked.tolist() == [False, True, False, True]


@given(st.permutations(ROWS))
def test_the_order_of_rows_does_not_matter(rows):
    cells = [row.split(",") for row in rows]
    check(read_trials(pd.DataFrame(cells, columns=HEADER.strip().split(",")), PREY))


def test_a_spreadsheets_file_and_a_frame_read_from_it_are_the_same(tmp_path):
    text = (
        "Great tits, spring\n\nNotes;Predator;Trial;Prey;Attacked;Time;Value\n"
        "shy;a;1;Model;TRUE;0,5;-1\n;a;1;mimic ;no;0,5\n;a;10;model;0,0;3;2,5\n"
        ";;;\n;b;2;mimic;Yes;7;\n"
    )
    check(read(tmp_path, text, "utf-16"))
    check(read(tmp_path, HEADER + "\n".join(ROWS)))
    check(read_trials(pd.read_csv(tmp_path / "trials.csv").set_index("predator"), PREY))


def test_without_times_trials_are_one_unit_apart(tmp_path):
    text = "predator,trial,prey,attacked\na,1,model,1\na,7,model,1\nb,8,model,0"
    assert read(tmp_path, text).design.elapsed.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,3,moth,1,8,", "line 6: 'moth' is not a prey of the study"),
        ("a,10,model,0,3,2.5", "line 6: trial 10 of predator a has this prey twice"),
        ("a,1,alternative,1,0.5,", "trial 1 of predator a has more than one attack"),
        ("a,10,mimic,0,3,", "trial 10 of predator a is a choice with no attack"),
        ("a,10,mimic,1,4,", "has two times"),
        ("b,3,model,1,6,", "line 6: .* an earlier time"),
        ("b,3,model,maybe,8,", "line 6: attacked is 'maybe'"),
        ("b,3,model,2,8,", "Write 1 or 0"),
        (",3,model,1,8,", "line 6: predator is empty"),
        ("B,3,model,1,8,", "differs only in capitals"),
        ("b,third,model,1,8,", "must be a number"),
        ("b,3,model,1,8,5,", "line 6: .* decimal marks"),
    ],
)
def test_a_wrong_row_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + "\n".join([*ROWS, row]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ROWS[0], "a single predator"),
        (HEADER, "no trials"),
        ("bird,trial,prey,attacked\n1,1,model,1", "no column predator"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
