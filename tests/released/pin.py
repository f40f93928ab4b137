"""Record the imported fuzzyedge as released: ``python -m tests.released.pin``.

Run it once the tests pass, so that it only adds to what the earlier releases promised.
"""

import inspect
import json
from collections import defaultdict
from contextlib import chdir
from functools import cached_property
from pathlib import Path

import numpy as np
import tifffile

import fuzzyedge as fe
from fuzzyedge.cli import main
from fuzzyedge.cli._main import COMMANDS
from tests.files.video import clips
from tests.released.cases import CALLS, INPUTS, fingerprint, results
from tests.released.flags import arguments_of, parser_of
from tests.test_public_api import public_modules, signature

HERE = Path(__file__).parent
IMAGE_SUFFIXES = ["png", "jpg", "gif", "pgm", "tif", "dcm", "bmp", "webp", "npy", "zarr"]
RUNS = [
    *(f"cfed photo.png -o formats/ --format {suffix}" for suffix in IMAGE_SUFFIXES),
    "auto photo.png -o auto/",
    "auto photo.png -o tuned/ --threshold 0.3 --scale 1 --invert --range 10 240",
    "canny photo.png -o svg/ --format svg --link",
    "canny photo.png -o geojson/ --format geojson --low 20 --gap 3",
    "entropy photo.png -o graded/ --graded --window 5 --range auto",
    "regions photo.png -o masked/ --crossovers 60,120 --mask mask.png",
    "rules stack.tif -o pages/ --system neighbors",
    "adaptive photo.png -o adaptive/ --preset quality",
    "enhance clahe photo.png -o enhanced/",
    "enhance adjust photo.png -o adjusted/ --gamma 0.5",
    "cfed clip.mkv -o frames/",
    "cfed clip.mkv -o mp4/ --format mp4",
    "enhance equalize clip.mkv -o mkv/ --format mkv",
]


def described(name, thing):
    """Yield a line for a function or a class, and one for each public member of a class."""
    if inspect.isfunction(inspect.unwrap(thing)):
        yield f"{name}{signature(thing)}"
    elif inspect.isclass(thing) and inspect.isfunction(thing.__init__):
        yield f"{name}{signature(thing.__init__)}"
        for member, value in sorted(vars(thing).items()):
            is_public = not member.startswith("_") or member == "__call__"
            if is_public and (callable(value) or isinstance(value, property | cached_property)):
                yield from described(f"{name}.{member}", value)
    else:
        yield name


def pin_signatures():
    path = HERE / "signatures.txt"
    lines = path.read_text(encoding="utf-8").splitlines()
    for module in public_modules():
        for name in module.__all__:
            for line in described(f"{module.__name__}.{name}", getattr(module, name)):
                lines.append(line.replace("<class 'bool'>", "bool"))
    latest = {line.partition("(")[0]: line for line in lines}
    path.write_text("".join(f"{latest[name]}\n" for name in sorted(latest)), encoding="utf-8")


def pin_results():
    """Add the new cases. To correct a wrong result, delete its line first."""
    path = HERE / "results.json"
    pinned = json.loads(path.read_text(encoding="utf-8"))
    lines = [
        f"{json.dumps(case)}: {json.dumps(pinned.get(case) or fingerprint(result))}"
        for function in CALLS
        for case, result in results(function)
    ]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def pin_flags():
    """Group the arguments by the commands that have them, so that each is stated once."""
    path = HERE / "flags.json"
    earlier = json.loads(path.read_text(encoding="utf-8"))
    commands = dict.fromkeys(
        [*COMMANDS, *(name for group in earlier for name in group["commands"])]
    )
    owners = defaultdict(list)
    for command in commands:
        for name, facts in arguments_of(parser_of(command)).items():
            if name == facts.get("names", [name])[-1]:
                owners[f"   {json.dumps(name)}: {json.dumps(facts)}"].append(command)
    groups = defaultdict(list)
    for line, names in owners.items():
        groups[json.dumps(names)].append(line)
    blocks = [
        f' {{\n  "commands": {names},\n  "arguments": {{\n' + ",\n".join(lines) + "\n  }\n }"
        for names, lines in groups.items()
    ]
    path.write_text("[\n" + ",\n".join(blocks) + "\n]\n", encoding="utf-8")


def pin_outputs():
    folder = HERE / "outputs" / fe.__version__
    if folder.exists():
        return
    folder.mkdir(parents=True)
    with chdir(folder):
        photo = INPUTS["rgb"][0][:48, :64]
        fe.io.write("photo.png", photo)
        fe.io.write("mask.png", np.hypot(*np.ogrid[-24:24, -32:32]) < 22)
        tifffile.imwrite("stack.tif", clips.moving(2), photometric="minisblack")
        clips.make("clip.mkv", clips.moving(3))
        for words in RUNS:
            assert main(words.split()) == 0
        Path("commands.txt").write_text("".join(f"{words}\n" for words in RUNS), encoding="utf-8")


if __name__ == "__main__":
    pin_signatures()
    pin_results()
    pin_flags()
    pin_outputs()
