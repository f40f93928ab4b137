import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzzyedge.fuzzy import (
    System,
    Variable,
    bell,
    gaussian,
    read_fis,
    s_shape,
    sigma,
    trapezoidal,
    triangular,
    truncated_gaussian,
    write_fis,
)

OVEN = """\
[System]
Name='oven'
Type='mamdani'
Version=2.0
NumInputs=2
NumOutputs=2
NumRules=3
AndMethod='min'
OrMethod='max'
ImpMethod='min'
AggMethod='max'
DefuzzMethod='centroid'

[Input1]
Name='heat °C'
Range=[0 300]
NumMFs=2
MF1='cool':'trimf',[0 0 200]
MF2='100% hot':'gaussmf',[50 300]

[Input2]
Name='load'
Range=[0 5]
NumMFs=1
MF1='full':'smf',[1 4]

[Output1]
Name='power'
Range=[0 1]
NumMFs=2
MF1='low':'trapmf',[0 0.1 0.2 0.6]
MF2='high':'trimf',[0.4 1 1]

[Output2]
Name='fan'
Range=[0 10]
NumMFs=1
MF1='on':'linsmf',[2 8]

[Rules]
1 1, 2 0 (1) : 1
2 -1, 1 1 (0.5) : 2
0 1.2, 0 -1 (1) : 1
"""
SYSTEM = System(
    [
        Variable(
            "heat °C", (0, 300), **{"cool": triangular(0, 0, 200), "100% hot": gaussian(300, 50)}
        ),
        Variable("load", (0, 5), full=s_shape(1, 4)),
    ],
    [
        Variable("power", (0, 1), low=trapezoidal(0, 0.1, 0.2, 0.6), high=triangular(0.4, 1, 1)),
        Variable("fan", (0, 10), on=sigma(2, 8)),
    ],
    """
    IF "heat °C" IS cool AND load IS full THEN power IS high
    IF "heat °C" IS "100% hot" OR load IS NOT full THEN power IS low AND fan IS on WITH 0.5
    IF load IS VERY full THEN fan IS NOT on
    """,
    name="oven",
)
A, B, C = (Variable(name, (0, 1), low=~sigma(0, 0.7), high=sigma(0.2, 1)) for name in "abc")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fis") / "oven.fis"


def read(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_fis(path)


SAVED = {
    "as it is": OVEN,
    "CRLF": OVEN.replace("\n", "\r\n"),
    "CR": OVEN.replace("\n", "\r"),
    "BOM": OVEN.encode("utf-8-sig"),
    "UTF-16": OVEN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big-endian": ("\ufeff" + OVEN).encode("utf-16-be"),
    "Windows-1252": OVEN.encode("cp1252"),
    "no last line end": OVEN.rstrip(),
    "Ctrl-Z": OVEN + "\x1a",
    "comments": "% it's an oven\n## indeed\n" + OVEN.replace("\n", " % it's so\n"),
    "loose spacing": re.sub(r"([=:,\[\]()])", " \t\\1\u00a0", OVEN).replace("\n", " \n\n  "),
    "letter case": OVEN.replace("Num", "NUM").replace("[Input", "[input").replace("mamd", "Mamd"),
    "double quotes": OVEN.replace("'", '"'),
    "curly quotes": re.sub("'(.*?)'", r"‘\1’", OVEN),
    "commas": OVEN.replace("[0 0 200]", "[0, 0, 2e+02]"),
    "old MATLAB": OVEN.replace("[50 300]", "[50 300 0 0]").replace("Version=2.0\n", ""),
    "decimal rules": OVEN.replace("1 1, 2 0 (1)", "1.000 1.000 , 2.000 0.000 (1.000)"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(path, way):
    assert read(path, SAVED[way]) == SYSTEM


def logistic(x):
    return 1 / (1 + math.exp(-x))


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    ("shape", "grades"),
    [
        ("'trapmf',[-Inf -Inf 0 4]", [0.75, 0.25]),
        ("'trapmf',[0 4 Inf Inf]", [0.25, 0.75]),
        ("'linzmf',[0 4]", [0.75, 0.25]),
        ("'zmf',[0 4]", [0.875, 0.125]),
        ("'pimf',[0 2 2 6]", [0.5, 0.875]),
        ("'gauss2mf',[1 2 2 2]", [math.exp(-0.5), math.exp(-1 / 8)]),
        ("'gbellmf',[2 3 -1]", [0.5, 1 / 65]),
        ("'sigmf',[2 1]", [0.5, logistic(4)]),
        ("'dsigmf',[2 1 1 3]", [0.5 - logistic(-2), logistic(4) - 0.5]),
        ("'psigmf',[2 1 -1 3]", [0.5 * logistic(2), logistic(4) * 0.5]),
    ],
)
def test_the_formats_other_membership_functions(path, shape, grades):
    system = read(path, OVEN.replace("'smf',[1 4]", shape))
    np.testing.assert_allclose(system.inputs[1].sets["full"]([1, 3]), grades)
    write_fis(path, system)
    assert read_fis(path) == system


def test_sets_of_the_same_name_stay_apart(path):
    system = read(path, OVEN.replace("'high'", "'low'"))
    assert list(system.outputs[0].sets) == ["low", "low_2"]
    assert system(100, 2) == SYSTEM(100, 2)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[System]", "\x89PNG", 1, r"starts with \[System\]"),
        (OVEN, "", 1, r"no \[System\]"),
        ("'mamdani'", "'tsukamoto'", 3, "Type 'tsukamoto' is not supported"),
        ("Version=2.0", "TypeReductionMethod='ekm'", 4, "unsupported key 'typereductionmethod'"),
        ("NumInputs=2", "NumInputs=3", 5, r"\[Input3\] is missing"),
        ("NumInputs=2", "NumInputs=1e9", 5, "up to 32"),
        ("NumInputs=2", "NumInputs=1", 21, "beyond what NumInputs"),
        ("NumRules=3", "NumRules=4", 7, r"NumRules is 4, but \[Rules\] holds 3"),
        ("AndMethod='min'", "AndMethod='system'", 8, "AndMethod 'system' is not supported"),
        ("AndMethod='min'\n", "", 1, "has no AndMethod"),
        ("'centroid'", "'wtaver'", 12, "'wtaver' is not supported"),
        ("[0 300]", "[300 0]", 16, "must rise"),
        ("[0 300]", "[0 exit(1)]", 16, "needs numbers, found 'exit"),
        ("[0 0 200]", "[0 300 200]", 18, "out of order"),
        ("[0 0 200]", "[0 200]", 18, "trimf needs 3 numbers, found 2"),
        ("[0 0 200]", "[0 0 200,0]", 18, "trimf needs 3 numbers, found 4"),
        ("'gaussmf'", "'mymf'", 19, "'mymf' is not supported"),
        ("[50 300]", "[0 300]", 19, "above 0"),
        ("[Input2]", "[Input1]", 21, "comes twice"),
        ("'load'", "'load", 22, "quotation marks"),
        ("'load'", "'heat °C'", 22, "two inputs"),
        ("NumMFs=1\nMF1='full'", "NumMFs=0\nMF1='full'", 25, "NumMFs is 0"),
        ("[Rules]", "[Extras]", 40, "section '.Extras.' is not supported"),
        ("1 1, 2 0", "3 1, 2 0", 41, "set 3 of 'heat °C', which has 2"),
        ("1 1, 2 0", "1, 1 2 0", 41, "condition needs 2 numbers"),
        ("1 1, 2 0", "0 0, 2 0", 41, "uses no input"),
        ("(0.5) : 2", "(5) : 2", 42, "weight must be from 0 to 1"),
        ("(0.5) : 2", "(0.5) : 3", 42, "connective must be 1"),
        ("1.2,", "1.17,", 43, "hedge in 1.17 is not supported"),
        ("0 -1 (1) : 1", "0 -1 (", 43, "expected a rule"),
    ],
)
def test_a_broken_file_gets_its_name_line_and_cause(path, old, new, line, cause):
    with pytest.raises(ValueError, match=rf"oven\.fis, line {line}: .*{cause}"):
        read(path, OVEN.replace(old, new))


def test_a_file_over_the_limit_is_refused(path):
    with pytest.raises(ValueError, match=r"oven\.fis: .*up to 1 MB"):
        read(path, OVEN + "\n" * 2**20)


@given(
    st.integers(0, len(OVEN)),
    st.integers(0, 12),
    st.text("0123456789-.e[]()':,=% \nInf", max_size=4).map(str.encode) | st.binary(max_size=4),
)
def test_a_damaged_file_gives_a_working_system_or_a_located_error(path, start, length, patch):
    data = OVEN.encode()
    try:
        outcome = read(path, data[:start] + patch + data[start + length :])
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert re.match(rf"{re.escape(str(path))}, line \d+: \S", outcome)
    else:
        assert np.isfinite(outcome(100, 2)).all()


numbers = st.integers(-1000, 1000).map(lambda n: n / 7)
corners = st.lists(numbers, min_size=4, max_size=4).map(sorted)
sets = st.one_of(
    corners.map(lambda p: trapezoidal(*p)),
    corners.map(lambda p: triangular(*p[:3])),
    corners.map(lambda p: sigma(*p[:2])),
    corners.map(lambda p: ~sigma(p[0], p[1] + 1)),
    corners.map(lambda p: bell(*p[:2])),
    corners.map(lambda p: ~s_shape(*p[:2])),
    st.builds(gaussian, numbers, st.floats(0.01, 9)),
)
names = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=8)


@given(names, sets, sets | numbers | st.tuples(numbers, numbers), st.floats(0, 1))
def test_what_is_written_reads_back_equal(path, name, given_set, conclusion, weight):
    system = System(
        Variable("x", (-1, 1 / 3), some=given_set, **{name + "'": given_set}),
        Variable("y", (0, 1), some=conclusion),
        f"IF x IS NOT SOMEWHAT some THEN y IS VERY some WITH {weight}",
        name=name,
        or_method="probor",
    )
    write_fis(path, system)
    assert read_fis(path) == system


@pytest.mark.parametrize(
    "rules",
    [
        "IF a IS low OR a IS high THEN c IS low",
        "IF NOT (a IS low AND (b IS high OR c IS low)) THEN c IS low WITH 0.5",
        "IF a IS low AND b IS low THEN c IS low IF b IS low AND c IS high THEN c IS low "
        "ELSE c IS high",
    ],
)
def test_brackets_and_else_are_written_as_plain_rules(path, rules):
    system = System([A, B, C], C, rules)
    write_fis(path, system)
    samples = np.random.default_rng(0).random((3, 200))
    np.testing.assert_allclose(read_fis(path)(*samples), system(*samples), atol=1e-12)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (System(A, C, "IF a IS low AND a IS high THEN c IS low"), "name 'a' twice"),
        (System(A, C, "IF a IS low THEN c IS low ELSE c IS high", aggregation="sum"), "methods"),
        (System(A, C, "IF a IS low THEN c IS low WITH 0.5 ELSE c IS high"), "weights"),
        (System(A, C, "IF a IS VERY EXTREMELY low THEN c IS low"), "has no code"),
        (
            System(
                A,
                Variable("c", (0, 1), low=truncated_gaussian(0, 1, 1)),
                "IF a IS low THEN c IS low",
            ),
            "no membership function for truncated_gaussian",
        ),
    ],
)
def test_what_the_format_cannot_hold_is_refused_and_the_old_file_kept(path, system, message):
    path.write_text("old")
    with pytest.raises(ValueError, match=message):
        write_fis(path, system)
    assert path.read_text() == "old"
