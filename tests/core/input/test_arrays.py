"""Layouts, colour, stacks, masks and `out`, for every detector."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image

import fuzzyedge as fe
from tests.support import PHOTO, RGB, assert_same


def unaligned(array):
    memory = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    memory[...] = array
    return memory


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


LAYOUTS = {
    "read-only": read_only,
    "strided": lambda a: a.repeat(2, 0).repeat(3, 1)[::2, ::3],
    "crop": lambda a: np.concatenate([a, a], 1)[:, : a.shape[1]],
    "upside down": lambda a: a[::-1].copy()[::-1],
    "mirrored": lambda a: a[:, ::-1].copy()[:, ::-1],
    "last axis reversed": lambda a: a[..., ::-1].copy()[..., ::-1],
    "Fortran": np.asfortranarray,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_does_not_matter(module, layout):
    for picture in (PHOTO, RGB):
        for image in (
            picture,
            picture.astype(np.uint16) * 250,
            picture / np.float32(256),
            picture / 256,
        ):
            arranged = LAYOUTS[layout](image)
            assert_same(module.strength(arranged), module.strength(image))
            np.testing.assert_array_equal(arranged, image)


def test_other_containers(detect, tmp_path):
    class Tensor:
        requires_grad = True

        def detach(self):
            return PHOTO / 255

    class Capsule:
        def __dlpack__(self, **options):
            return PHOTO.__dlpack__(**options)

        def __dlpack_device__(self):
            return PHOTO.__dlpack_device__()

    np.save(tmp_path / "photo.npy", PHOTO)
    mapped = np.load(tmp_path / "photo.npy", mmap_mode="r")
    expected = detect(PHOTO)
    assert expected.any()
    for image in (PHOTO.tolist(), mapped, memoryview(PHOTO), Tensor(), Capsule()):
        assert_same(detect(image), expected)


class Tensor:
    """What matters here of PyTorch's."""

    requires_grad = False

    def __init__(self, array, dtype="torch.float32"):
        self._array, self.dtype = array, dtype

    def float(self):
        return Tensor(self._array)

    def __array__(self, dtype=None, copy=None):
        if self.dtype == "torch.bfloat16":
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self._array


def test_a_tensor_with_channels_first_stays_a_stack_and_gets_a_warning(detect):
    planes = np.moveaxis(RGB, -1, 0)
    for array in (planes, np.stack([planes] * 2)):
        with pytest.warns(UserWarning, match="channel_axis=-3"):
            assert_same(detect(Tensor(array)), detect(array))
    assert_same(detect(Tensor(planes), channel_axis=-3), detect(RGB))
    assert_same(detect(Tensor(planes), channel_axis=None), detect(planes))


def test_bfloat16(detect):
    assert_same(detect(Tensor(PHOTO / 255, "torch.bfloat16")), detect(PHOTO))


def test_pillow_images(detect):
    grey, expected = Image.fromarray(PHOTO), detect(PHOTO)
    ink = Image.merge("LA", [Image.new("L", grey.size), Image.fromarray(255 - PHOTO)])
    inverted_palette = Image.fromarray(255 - PHOTO)
    inverted_palette.putpalette(np.arange(255, -1, -1).repeat(3).tolist())
    for image in (grey, Image.fromarray(PHOTO.astype(np.uint16) * 257), inverted_palette, ink):
        assert_same(detect(image), expected)
    assert_same(detect(Image.fromarray(RGB)), detect(RGB))
    assert_same(detect([grey, grey]), np.stack([expected] * 2))


def test_color_is_pillows_luma(detect, backend):
    if detect.__name__ in ("adaptive_edges", "canny", "auto_edges", "fine_edges"):
        assert (detect(RGB) != detect(Image.fromarray(RGB).convert("L"))).any()
    else:
        assert_same(detect(RGB), detect(np.array(Image.fromarray(RGB).convert("L"))))


def test_channel_axes(detect):
    expected = detect(RGB)
    assert_same(detect(np.moveaxis(RGB, -1, 0).copy(), channel_axis=0), expected)
    assert_same(detect(np.moveaxis(RGB, -1, 0)[None].copy(), channel_axis=-3), expected[None])
    assert_same(detect(np.dstack([RGB, PHOTO])), expected)
    assert_same(detect(np.dstack([RGB / 255, np.full(PHOTO.shape, np.nan)])), detect(RGB / 255))
    assert_same(detect(PHOTO[..., None]), detect(PHOTO))
    assert detect(RGB, channel_axis=None).shape == RGB.shape


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("value_range", [None, "image", "auto"])
def test_frames_of_a_stack_are_independent(module, threads, value_range):
    options = {"threads": threads, "value_range": value_range}
    for picture in (PHOTO, RGB, PHOTO / 255):
        frames = np.stack([(picture / (1 + i / 4)).astype(picture.dtype) for i in range(6)])
        expected = np.stack([module.strength(frame, **options) for frame in frames])
        assert_same(module.strength(frames, **options), expected)
        grid = frames.reshape(2, 3, *picture.shape).swapaxes(0, 1)
        assert_same(module.strength(grid, **options), expected.reshape(2, 3, 64, 99).swapaxes(0, 1))


def test_many_small_frames(rng):
    frames = rng.integers(0, 256, (700, 40, 41), np.uint8)
    expected = np.stack([fe.cfed(frame) for frame in frames])
    assert_same(fe.cfed(frames, threads=2), expected)
    assert_same(fe.cfed(frames.astype(np.uint16) * 257), expected)


@pytest.mark.parametrize("shape", [(0, 0), (0, 9), (9, 0), (0, 8, 8), (2, 0, 8), (1, 1), (2, 9)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, float])
def test_empty_tiny_and_constant_images(detect, backend, shape, dtype):
    for value_range in (None, "image", "auto"):
        assert_same(detect(np.zeros(shape, dtype), value_range=value_range), np.zeros(shape, bool))


@pytest.mark.parametrize("level", [0, 77, 255])
def test_constant_frames_have_no_strength(module, level):
    assert not module.strength(np.full((20, 40), level, np.uint8)).any()


def test_strips_of_a_large_image_join_up(module):
    image = np.tile(PHOTO, (12, 9))
    expected = module.strength(image, threads=1)
    assert_same(module.strength(image.astype(np.uint16) * 257, threads=1), expected)
    assert_same(module.strength(np.asfortranarray(image), threads=3), expected)


HOLE = np.ones(PHOTO.shape, bool)
HOLE[20:30, 40:55] = HOLE[0, :] = False


@pytest.mark.parametrize("value_range", [None, "image", "auto"])
def test_masked_values_do_not_matter(module, backend, value_range):
    options = {"mask": HOLE, "value_range": value_range}
    expected = module.strength(PHOTO, **options)
    assert expected.any()
    assert not expected[~HOLE].any()
    for image, filler in (
        (PHOTO, 0),
        (PHOTO, 255),
        (PHOTO / 255, np.nan),
        (PHOTO.astype(np.int16), -9),
    ):
        filled = np.where(HOLE, image, image.dtype.type(filler))
        assert_same(module.strength(filled, **options), expected)


@pytest.mark.parametrize(
    ("name", "options", "reach"),
    [
        ("cfed", {}, 4),
        ("cfed", {"smooth": True}, 5),
        ("entropy_edges", {"window": 7}, 3),
        ("region_edges", {"radius": 3, "crossovers": [100]}, 4),
        ("rule_edges", {}, 1),
        ("canny", {"low": 90, "high": 90}, 2),
        ("canny", {"low": 30, "high": 30, "blur": 5}, 4),
    ],
)
def test_mask_clears_exactly_the_reach(rng, name, options, reach):
    image = rng.integers(0, 256, PHOTO.shape, np.uint8)
    if name == "entropy_edges":
        options = {"params": fe.detectors.entropy.fit(image, **options)}
    expected = getattr(fe, name)(image, **options)
    expected[20 - reach : 30 + reach, 40 - reach : 55 + reach] = expected[: 1 + reach] = False
    assert_same(getattr(fe, name)(image, mask=HOLE, **options), expected)


def test_masks_of_other_forms(detect):
    expected = detect(PHOTO, mask=HOLE)
    assert_same(detect(np.stack([PHOTO] * 2), mask=HOLE), np.stack([expected] * 2))
    assert_same(detect(PHOTO, mask=np.asfortranarray(HOLE)), expected)
    assert_same(detect(PHOTO, mask=Image.fromarray(HOLE)), expected)
    assert_same(detect(np.ma.masked_array(PHOTO, ~HOLE)), expected)
    assert_same(detect(RGB, mask=True), detect(RGB))
    assert not detect(PHOTO / 0.5, mask=False, value_range="image").any()


def test_out_is_filled_and_returned(detect):
    expected = detect(PHOTO)
    for out in (
        np.ones(PHOTO.shape, bool),
        np.ones((99, 64), bool).T,
        np.ones((64, 198), bool)[:, ::2],
    ):
        assert detect(PHOTO, out=out) is out
        assert_same(out, expected)


def test_uint8_gives_0_and_255(detect, backend):
    for image in (PHOTO, PHOTO[:, :9], RGB[..., ::-1], np.stack([PHOTO / 255] * 2)):
        assert_same(detect(image, dtype=np.uint8), detect(image) * np.uint8(255))
    out = np.ones(PHOTO.shape, np.uint8)
    assert detect(PHOTO, mask=HOLE, dtype="uint8", out=out) is out
    assert_same(out, detect(PHOTO, mask=HOLE) * np.uint8(255))


def test_out_may_overlap_the_input(detect):
    image = np.tile(PHOTO, (40, 1))
    expected = detect(image)
    assert_same(detect(image, out=image.view(bool)), expected)


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        (None, {}, TypeError, "not None"),
        ("photo.png", {}, TypeError, r"io\.read"),
        ([[1, 2], [3]], {}, ValueError, "rectangular"),
        (PHOTO * 1j, {}, TypeError, "complex128"),
        (PHOTO[0], {}, ValueError, r"two axes.*\(99,\)"),
        (RGB[..., :2], {}, ValueError, "length 2.*channel_axis=None"),
        (RGB, {"channel_axis": 0}, ValueError, "length 64"),
        (RGB, {"channel_axis": 3}, ValueError, "channel_axis.*-3 to 2"),
        (PHOTO, {"channel_axis": "last"}, ValueError, "channel_axis"),
        (PHOTO, {"channel_axis": 0}, ValueError, "three axes"),
        (PHOTO, {"mask": PHOTO}, TypeError, "mask must be bool"),
        (PHOTO, {"mask": HOLE.T}, ValueError, r"mask.*\(99, 64\).*\(64, 99\)"),
        (PHOTO, {"threads": 0}, ValueError, "threads.*at least 1"),
        (PHOTO, {"threads": 1.0}, TypeError, "threads"),
        (PHOTO, {"out": HOLE.T}, ValueError, "out.*shape"),
        (PHOTO, {"out": PHOTO.copy()}, TypeError, "out.*bool"),
        (PHOTO, {"dtype": float}, TypeError, "dtype must be bool, or np.uint8"),
        (PHOTO, {"dtype": None}, TypeError, "dtype must be"),
        (PHOTO, {"out": []}, TypeError, "out must be a NumPy array"),
        (PHOTO, {"out": read_only(HOLE)}, ValueError, "read-only"),
    ],
)
def test_errors_name_the_cause(detect, image, options, error, message):
    with pytest.raises(error, match=message):
        detect(image, **options)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.int64])
@pytest.mark.parametrize("channels", [(), (3,)])
def test_no_temporary_is_as_large_as_the_image(dtype, channels):
    image = np.broadcast_to(np.zeros((1000, *channels), dtype), (8000, 1000, *channels))
    out = np.empty((8000, 1000), bool)
    tracemalloc.start()
    try:
        fe.cfed(image, out=out, threads=1, value_range="image")
        assert tracemalloc.get_traced_memory()[1] < out.nbytes * 0.7
    finally:
        tracemalloc.stop()
