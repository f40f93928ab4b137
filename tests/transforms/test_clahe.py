import cv2
import numpy as np
import pytest
from scipy import stats
from skimage import data

from fuzzyedge import transforms as tr
from tests.transforms.toolbox import IMAGE, check_levels


@pytest.mark.usefixtures("backend")
def test_without_a_limit_it_agrees_with_opencv():
    camera = data.camera()
    # OpenCV puts the tiles' centres half a pixel further on.
    theirs = cv2.createCLAHE(0, (4, 2)).apply(camera)
    difference = np.abs(tr.clahe(camera, tiles=(2, 4), clip_limit=1).astype(int) - theirs)
    assert difference.max() <= 1


def test_one_tile_without_a_limit_is_equalisation():
    check_levels(tr.clahe(IMAGE, tiles=1, clip_limit=1), tr.equalize(IMAGE))


def test_a_limit_of_0_keeps_the_picture():
    assert np.abs(tr.clahe(IMAGE, clip_limit=0).astype(int) - IMAGE).max() <= 1


@pytest.mark.parametrize("bins", [7, 256, 1024])
def test_the_excess_is_spread_until_no_bin_is_over_the_limit(bins):
    shares = tr.histogram(IMAGE / 255, bins=bins) / IMAGE.size
    limit = 1 / bins + 0.004 * (1 - 1 / bins)
    assert shares.max() > limit
    while shares.max() > limit + 1e-15:
        shares = np.minimum(shares, limit)
        shares[shares < limit] += (1 - shares.sum()) / (shares < limit).sum()
    expected = shares.cumsum()[np.minimum(IMAGE / 255 * bins, bins - 1).astype(int)]
    found = tr.clahe(IMAGE / 255, tiles=1, clip_limit=0.004, bins=bins)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [("rayleigh", stats.rayleigh(scale=0.3)), ("exponential", stats.expon(scale=1 / 0.3))],
)
def test_the_result_takes_the_distribution_asked_for(distribution, law):
    ramp = np.linspace(0, 1, 256)
    found = tr.clahe(ramp, tiles=1, distribution=distribution, alpha=0.3)
    np.testing.assert_allclose(found, law.ppf(np.arange(1, 257) / 256 * law.cdf(1)), atol=1e-6)


@pytest.mark.parametrize("scale", [1, 1 / 255])
def test_the_original_range_is_kept(scale):
    faint = (IMAGE // 4 + 100) * scale
    found = tr.clahe(faint, out_range="original", clip_limit=0.5)
    assert faint.min() <= found.min() < found.max() == pytest.approx(faint.max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiles": (8, 0)}, "tiles must be an integer from 1 to 256"),
        ({"tiles": (2, 2, 2)}, r"\(rows, columns\)"),
        ({"tiles": 256, "bins": 65536}, "tiles times bins"),
        ({"clip_limit": 2.0}, "clip_limit must be from 0 to 1"),
        ({"out_range": "all"}, "'full', 'original'"),
        ({"distribution": "normal"}, "'uniform', 'rayleigh', 'exponential'"),
        ({"distribution": "rayleigh", "alpha": 0}, "alpha must be finite and at least 1e-06"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        tr.clahe(IMAGE, **options)
