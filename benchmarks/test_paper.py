"""CFED and three Cannys at the sizes and settings of Liang and Looney's paper."""

from functools import cache, partial

import cv2
import pytest
from skimage import data, feature

import fuzzyedge as fe
from benchmarks import paper
from benchmarks.footage import public_data
from benchmarks.peers import canny

PHOTOGRAPHS = {
    "240×320": ["camera", "astronaut", "coffee", "chelsea", "rocket", "building"],
    "512×512": ["camera", "astronaut", "immunohistochemistry", "moon", "peppers"],
}
FROM_THE_DATA = "building", "peppers"


@cache
def picture(size, name):
    """The middle of a photograph, in grey."""
    if name not in FROM_THE_DATA:
        photograph = getattr(data, name)()
    elif path := public_data("images", f"{name}.png"):
        photograph = fe.io.read(path)
    else:
        pytest.skip(f"FUZZYEDGE_DATA has no images/{name}.png")
    if photograph.ndim == 3:
        photograph = cv2.cvtColor(photograph, cv2.COLOR_RGB2GRAY)
    height, width = map(int, size.split("×"))
    top, left = (photograph.shape[0] - height) // 2, (photograph.shape[1] - width) // 2
    return photograph[top : top + height, left : left + width].copy()


basic = partial(fe.cfed, **paper.SETTINGS, despeckle=False)


def python_backend(image):
    with fe.use_backend("python"):
        return basic(image)


IN_MEMORY = {
    paper.BASIC: basic,
    paper.DESPECKLED: partial(fe.cfed, **paper.SETTINGS),
    paper.DEFAULTS: fe.cfed,
    "The Python backend, basic": python_backend,
    "`fe.canny`": fe.canny,
    paper.OPENCV: canny,
    "scikit-image's `canny`": feature.canny,
}
WITH_FILES = {
    paper.FILES: lambda source, target: fe.io.write(target, basic(fe.io.read(source))),
    paper.OPENCV_FILES: lambda source, target: cv2.imwrite(target, canny(cv2.imread(source, 0))),
}


@pytest.mark.parametrize("job", [*IN_MEMORY, *WITH_FILES])
@pytest.mark.parametrize(
    ("size", "name"), [(size, name) for size, names in PHOTOGRAPHS.items() for name in names]
)
def test_paper(measure, tmp_path, size, name, job):
    if job in IN_MEMORY:
        call = partial(IN_MEMORY[job], picture(size, name))
    else:
        cv2.imwrite(tmp_path / "in.pgm", picture(size, name))
        call = partial(WITH_FILES[job], tmp_path / "in.pgm", tmp_path / "out.pgm")
    measure(paper.TIMES, f"{size}, {name}", job, call)
