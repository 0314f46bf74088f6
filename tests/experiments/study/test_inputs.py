"""Study files and tables of points, as people and their programs save them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mimicry_abm import InputError, Study
from mimicry_abm.experiments.study import limits
from mimicry_abm.experiments.study.number_lists import read_numbers
from mimicry_abm.experiments.study.study_file import read_assignment

pytestmark = pytest.mark.filterwarnings("ignore:.*(Windows-1252|is read as)")

STUDY = """size = 1000
individuals = false

[predator]
kind = "holling"
memory = 0.5

[prey."érato"]
role = "mimic"

[sweep]
"prey.mimic.k" = [0.25, 0.5]
"""
TABLE = "k,size,predator.kind\n0.25,1000,full\n0.125,30,holling\n"
POINTS = [
    {"k": 0.25, "size": 1000, "predator.kind": "full"},
    {"k": 0.125, "size": 30, "predator.kind": "holling"},
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture
def study_from(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return Study(tmp_path / "study.toml").to_dict()

    return read


@pytest.fixture
def points_from(tmp_path, study_from):
    def read(text, encoding="utf-8"):
        (tmp_path / "design.csv").write_bytes(text.encode(encoding))
        return study_from('points = "design.csv"')["points"]

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(study_from, points_from, encoding, line_end):
    assert study_from(STUDY.replace("\n", line_end), encoding) == study_from(STUDY)
    assert points_from(TABLE.replace("\n", line_end), encoding) == POINTS


def test_a_guessed_code_page_is_reported(study_from):
    with pytest.warns(UserWarning, match="line 8: .* Windows-1252, which gives 'érato'"):
        assert "érato" in study_from(STUDY, "cp1252")["prey"]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("size = 1000", "size = 1e3"),
        ("size = 1000", "  SIZE\u00a0=  1000 ;"),
        ("size = 1000", "My first study\n\nsize = 1000"),
        ("false", "FALSE"),
        ("[predator]", "[ Predator ]"),
        ('"holling"', '" Holling "'),
        ('"holling"', "“holling”"),
        ('"holling"', "holling"),
        ("memory = 0.5", "memory = 0,5"),
        ("memory = 0.5", "memory = .5"),
        ('"érato"', "érato"),
        ('"érato"', '"e\u0301rato"'),
        ('"prey.mimic.k"', "Prey.Mimic.K"),
        ("[0.25, 0.5]", "[0,25; 0,5]"),
        ("[0.25, 0.5]", "{ From = 0.25, to = 0.5, step = 0.25 }"),
    ],
)
def test_typed_study_files(study_from, clean, typed):
    assert study_from(STUDY.replace(clean, typed)) == study_from(STUDY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 2\nsize = 1,000", "line 2: 1,000 is ambiguous. Write 1000 or 1.000"),
        ("[sweep]\nsigma = [1,5, 2,7]", "line 2: These commas may be decimal"),
        ("size 30", "line 1"),
        ("size = 3\nsize = 4", "line 2"),
        ("size = 3\nSize = 4", "given twice"),
        ('points = "nowhere.csv"', "Cannot read"),
        ("PK\x03\x04", "workbook"),
        ("a = " + "[" * 5000, "not a study file"),
    ],
    ids=range(8),
)
def test_unclear_study_files_are_refused(study_from, text, message):
    with pytest.raises(InputError, match=message):
        study_from(text)


@pytest.mark.parametrize(
    "text",
    [
        "k;size;predator.kind\n0,25;1000;full\n0,125;30;holling",
        "sep=;\nk;size;predator.kind\n0,25;1.000;full\n0,125;30;holling",
        "k\tsize\tpredator.kind\n0,25\t1 000\tfull\n0,125\t30\tholling",
        'k,size,predator.kind\n"0,25",1000,full\n"0,125",30,holling',
        'k,size,predator.kind\n.25,"1,000",full\n1.25E-01,30.0,holling',
        " K , Size , Predator.Kind \n 0.25 , 1e3 , Full \n0.125, 30, HOLLING\n",
        "\nk,size,predator.kind,,\n,,,,\n0.25,1000,full,,\n\n0.125,30,holling,,\n,,,,\n",
        "Design, size, and kind,,\n\n" + TABLE,
        "k,size,predator.kind,Notes\n0.25,1000,full,wet\n0.125,30,holling,",
        "Table 1\n# made in R\n" + TABLE,
        '"","k","size","predator.kind"\n"1",0.25,1000,"full"\n"2",0.125,30,"holling"',
        '"";"k";"size";"predator.kind"\n"7";0,25;1000;"full"\n"9";0,125;30;"holling"',
        '"k" "size" "predator.kind"\n"1" 0.25 1000 "full"\n"2" 0.125 30 "holling"',
        ",X,k,size,predator.kind\n0,1,0.25,1000,full\n1,2,0.125,30,holling",
    ],
)
def test_saved_tables(points_from, text):
    assert points_from(text) == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "Site,k,Notes\nOak wood,0.2,wet\n007,0.4,",
        "id;k;Site name\n1;0,2;Oak wood\n2;0,4;007",
        '"site" "k"\n"1" "Oak wood" 0.2\n"2" "007" 0.4',
        '"","k"\n"Oak wood",0.2\n"007",0.4',
    ],
)
def test_site_names_are_kept_as_text(points_from, text):
    assert points_from(text) == [{"name": "Oak wood", "k": 0.2}, {"name": "007", "k": 0.4}]


def test_a_single_column_with_decimal_commas(points_from):
    assert points_from("k\n0,25\n0,5\n") == [{"k": 0.25}, {"k": 0.5}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size;seed\n1,500;1", "line 2: 1,500 may mean 1.5 or 1500"),
        ("size;seed\n1.500;1", "line 2: 1.500 may mean 1.5 or 1500"),
        ("sigma\n1,5\n2,5", "line 2: 1,5 may be a decimal, or a row number"),
        ("sigma,size\n1,5,30", "line 2: '30' has no key above it"),
        ("sigma,size\n1,5,30\n2,5,30", "line 2: '30' has no key above it"),
        ("k,size\n0.5,30\n0.6,", "line 3: size is empty"),
        ("k,size\n0.5,30\n0.6,NA", "line 3: size = 'NA'"),
        ("k,size\n0.5,30\n1.2,30", "line 3: prey.mimic.k = 1.2"),
        ("k,size\n0.5,30\n0.5,30", "twice .*line 2 and .*line 3"),
        ("k,sise\n0.5,30", "line 1: sise is not a key of sun-ke. Did you mean size"),
        ("Title\nsise\n30", "line 2: sise is not a key"),
        ("k,size\n#N/A,30\n0.5,30", "line 2: prey.mimic.k = '#N/A'"),
        ('site,k\n"Oak,0.5\nAsh,0.6', "line 2: a quote is not closed"),
        ('k,notes\n0.5,"dry\n0.6,"wet"\n0.7,"5 ft', "line 2: a quote is not closed"),
        ('k,notes\n0.5,"dry,\nburnt"\n1.5,wet', "line 4: prey.mimic.k = 1.5"),
        ("size,sigma,notes\n30,0.5,dry\n30,1,5", "line 3: .* may be one number"),
        ("sigma,site,notes\n0.5,ridge,dry\n1,5,valley", "line 3: 1,5 may be one number"),
        ("k,K\n0.5,0.6", "heads two columns"),
        ("k,size\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_unclear_tables_are_refused_by_line(points_from, text, message):
    with pytest.raises(InputError, match=message):
        points_from(text)


def test_a_list_without_brackets_is_not_silently_a_decimal(study_from):
    with pytest.warns(UserWarning, match="line 2: 10,20 is read as 10.20"):
        study_from("[sweep]\nsize = 10,20")
    with pytest.raises(InputError, match=r"size=\[10,20\]"):
        read_assignment("size=10,20")


SEASONS = '[variation.year]\nkeys = ["prey.model.growth"]\nfactors = '


@pytest.mark.parametrize(
    "typed",
    [
        "[2, 0,25]",
        "[0,25, 2]",
        "[2,5 , 0.5]",
        "[2, -0,25]",
        "[3, 2,5e-1]",
        "[3, 1,250.5]",
        "[2,5, 0,25,]",
        "[\n  2,5,  # wet\n  1,\n]",
        "[2,05]",
        "[1; 2,\n 3,5]",
        "[2,5]\nevery = 0,5",
    ],
)
def test_a_list_is_never_split_at_a_decimal_comma(study_from, typed):
    with pytest.raises(InputError, match="line 3: These commas may be decimal"):
        study_from(SEASONS + typed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("[2,0]", [2, 0]),
        ("[1,2,5]", [1, 2, 5]),
        ("[2,0,1,0]", [2, 0, 1, 0]),
        ("[0.5,1.5, 2]", [0.5, 1.5, 2]),
        ("[1,2,3, 4]", [1, 2, 3, 4]),
        ("[1,2,3,\n 4,5]", [1, 2, 3, 4, 5]),
        ("[1, 5]  # not [1, 2,5]", [1, 5]),
        ("[\n  1,\n  5,\n]", [1, 5]),
    ],
)
def test_plain_lists_are_read_without_a_word(study_from, typed, meant):
    assert study_from(SEASONS + typed)["variation"]["year"]["factors"] == meant


def test_lists_on_the_command_line():
    for text in ("sigma=[1, 2,5]", "event.cull={at=[10, 12,5]}", "size=[50, 1,200]"):
        with pytest.raises(InputError, match="may be one number or two"):
            read_assignment(text)
    assert read_assignment("sigma=[1,5;]")[1] == [1.5]
    assert read_numbers("sizes", "100,300,1000") == [100, 300, 1000]
    for text in ("0,3, 1", "1,000", "1,000,3,000"):
        with pytest.raises(InputError, match="may be one number or two"):
            read_numbers("sizes", text)
    with pytest.warns(UserWarning, match="is read as 4 whole numbers"):
        read_numbers("memories", "1,5,2,5")


@given(st.lists(st.integers(1, 9999), min_size=2, max_size=6), st.sampled_from([", ", "; ", " ,"]))
@settings(derandomize=True, max_examples=60, deadline=None)
def test_typed_decimal_commas_are_read_as_meant_or_refused(hundredths, separator):
    meant = [number / 100 for number in hundredths]
    typed = separator.join(f"{number:g}".replace(".", ",") for number in meant)
    with suppress(InputError):
        assert read_assignment(f"sigma=[{typed}]")[1] == meant


def test_a_cell_in_quotes_may_hold_line_breaks(points_from):
    text = 'site,notes,k\r\n"Oak\nwood","dry,\n\n# ""burnt""\n0.9",0.2\r\nfen,"a\nb",0.4\r\n'
    assert points_from(text) == [{"name": "Oak wood", "k": 0.2}, {"name": "fen", "k": 0.4}]


def test_numbers_may_name_sites_and_stand_in_notes(points_from):
    assert [row["name"] for row in points_from("size,id\n30,7\n40,8")] == ["7", "8"]
    assert points_from("k,size,notes\n0.5,30,2019") == [{"k": 0.5, "size": 30}]
    assert points_from('size,notes\n30,"2019"') == [{"size": 30}]


def test_an_array_of_no_dimensions_is_one_value():
    one = np.array(0.25)
    assert Study(sweep={"k": one}).to_dict()["sweep"] == {"k": [0.25]}
    assert Study(sweep={"k": [one]}, size=np.array(30)).points[0].label == {"k": 0.25}
    assert Study(points=[{"k": one}]).points[0].label == {"k": 0.25}
    assert Study(ranges={"k": {"from": one, "to": 1}}).ranges["k"].low == 0.25


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        Study(tmp_path / "huge.toml")


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("size=1e3", "size", 1000),
        ("predator.kind=search-image", "predator.kind", "search-image"),
        ("predator.kind=[holling, full]", "predator.kind", ["holling", "full"]),
        (r"points=C:\data\new.csv", "points", r"C:\data\new.csv"),
        ('prey."=a".k=0.2', 'prey."=a".k', 0.2),
    ],
)
def test_assignments(text, key, value):
    assert read_assignment(text) == (key, value)
