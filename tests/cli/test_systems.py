"""Users' own .fis files, wherever the command takes one."""

import numpy as np
import pytest

import fuzzyedge as fe

# Under "max", a pixel gives 0.5 where both of the first rules fire fully. Summed, it gives 2/3.
SHARED = """\
[System]
Name='shared'
Type='sugeno'
NumInputs=1
NumOutputs=1
NumRules=3
AndMethod='min'
OrMethod='max'
ImpMethod='prod'
AggMethod='max'
DefuzzMethod='wtaver'
[Input1]
Name='P'
Range=[0 255]
NumMFs=2
MF1='bright':'trapmf',[100 150 255 300]
MF2='any':'trapmf',[-1 0 255 300]
[Output1]
Name='out'
Range=[0 0]
NumMFs=2
MF1='off':'constant',[0]
MF2='on':'constant',[1]
[Rules]
1, 2 (1) : 1
1, 2 (1) : 1
2, 1 (1) : 1
"""
RULES = "rules --system own.fis --inputs P=z9 --edge-output high --threshold 0.6"


@pytest.fixture(autouse=True)
def _files(here):
    (here / "own.fis").write_text(SHARED)
    for name in ("dot.png", "other.png"):
        fe.io.write(here / name, np.pad(np.full((1, 1), 200, np.uint8), 3))


def test_rules_takes_a_dialect_a_pixel_of_the_window_and_a_high_output(run):
    assert not run(f"{RULES} dot.png --dialect matlab -q").errors
    assert np.argwhere(fe.io.read("dot-edges.png") == 0).tolist() == [[2, 2]]
    run(f"{RULES} dot.png --dialect octave -o octave.png")
    assert fe.io.read("octave.png").all()
    assert "matlab or octave" in run(f"{RULES} dot.png --dialect r", status=2).errors[0]


def test_enhance_takes_a_dialect(run):
    for dialect, level in (("matlab", 170), ("octave", 128)):
        run(f"enhance fuzzy-contrast dot.png --system own.fis --dialect {dialect} -o {dialect}.png")
        assert fe.io.read(f"{dialect}.png").max() == level


@pytest.mark.parametrize("words", [RULES, "enhance fuzzy-contrast --system own.fis"])
def test_without_a_dialect_a_batch_gets_one_line(run, words):
    lines = run(f"{words} dot.png other.png -o out/").errors
    (line,) = (line for line in lines if "Octave" in line)
    assert line.startswith("fuzzyedge: own.fis is read as Octave does, but MATLAB sums")
    assert line.endswith("; choose with --dialect matlab or --dialect octave")


def test_compare_sweeps_the_new_options(run):
    sweeps = "--sweep system=own.fis --sweep inputs=P=z9 --sweep dialect=matlab"
    lines = run(f"compare dot.png {sweeps} --sweep edge-output=low,high --verbose").out.splitlines()
    assert sum("--edge-output" in line for line in lines) == 2


def test_evaluate_scores_a_crowded_map_and_says_so(run, rng):
    fe.io.write("busy.png", rng.random((7, 7)) < 0.7)
    result = run("evaluate busy.png dot.png")
    assert "ODS" in result.out
    assert ["mostly edges" in line for line in result.errors] == [True]


def test_a_system_for_sizes_gets_one_line_that_names_the_flag(run):
    command = "rules dot.png other.png --system own.fis --dialect matlab --inputs P=east"
    assert sum("try --absolute" in line for line in run(command).errors) == 1
    assert not any("--absolute" in line for line in run(f"{command} --absolute").errors)
