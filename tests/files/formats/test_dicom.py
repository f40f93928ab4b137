"""DICOM's stored values pass through rescaling, the window and polarity, in that order."""

import shutil
import subprocess
from functools import partial

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid

from fuzzyedge import RangeWarning
from fuzzyedge.io import read, write
from tests.files.makers import (
    COLOR,
    PICTURE,
    TWELVE_BITS,
    as_gray8,
    dicom,
    save_compressed_dicom,
    save_dicom,
)

CT = {
    "RescaleSlope": 2,
    "RescaleIntercept": -1024,
    "WindowCenter": [40, 0],
    "WindowWidth": [400, 9],
}
STORED = np.arange(0, 1200, dtype=np.int16).reshape(30, 40)


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


@pytest.mark.parametrize("function", ["LINEAR", "LINEAR_EXACT", "SIGMOID"])
@pytest.mark.parametrize("photometric", ["MONOCHROME1", "MONOCHROME2"])
def test_the_window_agrees_with_pydicom(tmp_path, photometric, function):
    path = save_dicom(tmp_path / "a", STORED, photometric, VOILUTFunction=function, **CT)
    dataset = pydicom.dcmread(path)
    windowed = pydicom.pixels.apply_windowing(STORED * 2.0 - 1024, dataset)
    expected = (windowed + 2 * 32768 + 1024) / 2
    expected = 65535 - expected if photometric == "MONOCHROME1" else expected
    np.testing.assert_allclose(read(path), expected, atol=0.501)


def test_without_the_window_come_the_modalitys_values(tmp_path):
    path = save_dicom(tmp_path / "a", STORED, **CT)
    np.testing.assert_array_equal(read(path, window=False), STORED * 2 - 1024)


def test_signed_stored_bits_are_spread(tmp_path):
    path = save_dicom(tmp_path / "a", np.array([[-2048, 2047]], np.int16), "MONOCHROME2", 12)
    assert read(path).tolist() == [[0, 65535]]


def test_a_lookup_table_may_stand_for_the_window(tmp_path):
    table = item(LUTDescriptor=[3, 10, 8])
    table.add_new("LUTData", "US", [0, 51, 255])
    stored = np.array([[0, 11, 99]], np.uint8)
    assert read(save_dicom(tmp_path / "a", stored, VOILUTSequence=[table])).tolist() == [
        [0, 51, 255]
    ]


def test_each_frame_has_its_own_rescaling(tmp_path):
    groups = [
        item(PixelValueTransformationSequence=[item(RescaleSlope=slope, RescaleIntercept=0)])
        for slope in (1, 3)
    ]
    path = save_dicom(
        tmp_path / "a", np.stack([STORED] * 2), PerFrameFunctionalGroupsSequence=groups
    )
    np.testing.assert_array_equal(read(path, window=False), [STORED, 3 * STORED])


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (
            uid.JPEGLosslessSV1,
            lambda a: imagecodecs.jpeg8_encode(a, lossless=True, bitspersample=12),
        ),
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k")),
    ],
)
def test_compressed_radiographs(tmp_path, syntax, encode):
    save_compressed_dicom(tmp_path / "a", syntax, encode, TWELVE_BITS, bits=12)
    np.testing.assert_array_equal(read(tmp_path / "a", window=False), TWELVE_BITS)


@pytest.mark.parametrize("implicit", [True, False])
def test_files_without_a_preamble(tmp_path, implicit):
    dataset = dicom(PICTURE)
    del dataset.file_meta
    dataset.save_as(tmp_path / "a", implicit_vr=implicit, little_endian=True)
    np.testing.assert_array_equal(as_gray8(read(tmp_path / "a")), PICTURE)


def test_a_report_is_no_image(tmp_path):
    report = item(SOPClassUID=uid.BasicTextSRStorage, SOPInstanceUID=uid.generate_uid())
    report.save_as(tmp_path / "a", implicit_vr=True, enforce_file_format=True)
    with pytest.raises(ValueError, match=r"holds no image.*Text SR"):
        read(tmp_path / "a")


def test_a_faint_ct_without_a_window_gets_a_warning(tmp_path):
    save_dicom(tmp_path / "ct", PICTURE * np.int16(7) - 1000)
    with pytest.warns(RangeWarning, match="window=False") as caught:
        read(tmp_path / "ct")
    assert caught[0].filename == __file__


RAMP = np.arange(4096, dtype=np.uint16).reshape(64, 64)


def table(entries, first, bits, order="<"):
    """A lookup table, whose entries are packed in pairs if they are bytes."""
    words = np.frombuffer(entries.tobytes(), "<u2").astype(f"{order}u2")
    result = pydicom.Dataset()
    result.add_new("LUTDescriptor", "US", [len(entries) % 2**16, first, bits])
    result.add_new("LUTData", "OW", words.tobytes())
    return result


def save_in_order(path, order, pixels, *args, **elements):
    dataset = dicom(pixels, *args, **elements)
    dataset.PixelData = pixels.astype(f"{order}u2").tobytes()
    if order == ">":
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRBigEndian
    pydicom.dcmwrite(path, dataset, enforce_file_format=True)
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("count", "dtype", "bits"),
    [(3000, "<u2", 16), (3000, "<u2", 12), (3000, "<u2", 8), (3000, "u1", 8), (2**16, "<u2", 16)],
)
def test_tables_of_any_length_depth_and_byte_order(tmp_path, order, count, dtype, bits):
    entries = np.rint(np.linspace(0, 1, count) ** 0.5 * (2**bits - 1)).astype(dtype)
    tables = [table(entries, 500, bits, order)]
    path = save_in_order(tmp_path / "a", order, RAMP, "MONOCHROME2", 12, VOILUTSequence=tables)
    expected = entries[(RAMP.astype(int) - 500).clip(0, count - 1)] / (2**bits - 1)
    np.testing.assert_allclose(read(path), expected * 65535, atol=0.501)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("dtype", "bits"), [("<u2", 16), ("<u2", 8), ("u1", 8)])
def test_a_palette_of_more_than_256_colours(tmp_path, rng, order, dtype, bits):
    colors = rng.integers(0, 2**bits, (3, 4096)).astype(dtype)
    elements = {}
    for name, entries in zip(("Red", "Green", "Blue"), colors, strict=True):
        elements[f"{name}PaletteColorLookupTableDescriptor"] = [4096, 0, bits]
        elements[f"{name}PaletteColorLookupTableData"] = table(entries, 0, bits, order).LUTData
    path = save_in_order(tmp_path / "a", order, RAMP, "PALETTE COLOR", 12, **elements)
    np.testing.assert_array_equal(read(path), colors.T[RAMP])


@pytest.mark.parametrize("kind", [uid.XRayAngiographicImageStorage, uid.CTImageStorage])
def test_only_an_angiogram_is_shown_without_its_modality_table(tmp_path, kind):
    entries = (np.arange(4096) ** 2 // 4095).astype("<u2")
    elements = {"ModalityLUTSequence": [table(entries, 0, 12)], "SOPClassUID": kind}
    path = save_dicom(
        tmp_path / "a", RAMP, bits=12, WindowCenter=2048, WindowWidth=4096, **elements
    )
    expected = entries[RAMP] if kind == uid.CTImageStorage else RAMP
    np.testing.assert_allclose(read(path), expected * (65535 / 4095), atol=0.501)


def test_lossless_ybr_is_converted_once(tmp_path):
    ybr = pydicom.pixels.convert_color_space(COLOR, "RGB", "YBR_FULL")
    encode = partial(imagecodecs.jpeg8_encode, lossless=True)
    path = save_compressed_dicom(tmp_path / "a", uid.JPEGLosslessSV1, encode, ybr, "YBR_FULL")
    np.testing.assert_allclose(read(path), COLOR, atol=1)


@pytest.mark.parametrize("container", ["j2k", "jp2"])
@pytest.mark.parametrize("pixels", [COLOR, COLOR * np.uint16(257)], ids=["8", "16"])
@pytest.mark.parametrize("space", ["RGB", "YBR_RCT"])
def test_colour_in_jpeg_2000(tmp_path, space, pixels, container):
    encode = partial(imagecodecs.jpeg2k_encode, codecformat=container, mct=space != "RGB")
    path = save_compressed_dicom(
        tmp_path / "a", uid.JPEG2000Lossless, encode, pixels, "RGB", PhotometricInterpretation=space
    )
    np.testing.assert_array_equal(read(path), pixels, strict=True)


def test_a_slides_tiles_are_one_picture_or_are_refused(tmp_path):
    padded = np.pad(COLOR, ((0, 0), (0, 29), (0, 0)))
    tiles = padded.reshape(2, 32, 4, 32, 3).swapaxes(1, 2).reshape(8, 32, 32, 3)
    save = partial(save_dicom, tmp_path / "a", tiles, "RGB", TotalPixelMatrixRows=64)
    path = save(TotalPixelMatrixColumns=99, DimensionOrganizationType="TILED_FULL")
    np.testing.assert_array_equal(read(path), COLOR)
    with pytest.raises(ValueError, match="tiles are sparse"):
        read(save(TotalPixelMatrixColumns=99, DimensionOrganizationType="TILED_SPARSE"))


def test_one_bit_rle_is_named(tmp_path):
    path = save_compressed_dicom(
        tmp_path / "a", uid.RLELossless, bytes, PICTURE, BitsAllocated=1, BitsStored=1, HighBit=0
    )
    with pytest.raises(ValueError, match="RLE of 1-bit pixels, is not supported"):
        read(path)


def test_a_window_that_leaves_one_tone_gets_a_warning(tmp_path):
    path = save_dicom(tmp_path / "a", STORED, WindowCenter=9000, WindowWidth=100)
    with pytest.warns(RangeWarning, match="one flat tone; pass window=False"):
        assert not read(path).any()


@pytest.mark.skipif(not shutil.which("dciodvfy"), reason="needs dicom3tools")
@pytest.mark.parametrize("pages", [1, 2])
@pytest.mark.parametrize("image", [PICTURE, TWELVE_BITS, COLOR], ids=["8", "16", "RGB"])
def test_what_is_written_is_valid(tmp_path, image, pages):
    write(tmp_path / "a.dcm", np.stack([image] * pages))
    report = subprocess.run(["dciodvfy", tmp_path / "a.dcm"], capture_output=True, text=True).stderr
    assert "SC" in report
    assert "Error" not in report


def test_what_is_written_has_the_required_attributes(tmp_path):
    write(tmp_path / "a.dcm", PICTURE)
    dataset = pydicom.dcmread(tmp_path / "a.dcm")
    required = "PatientName PatientID StudyDate StudyID SeriesNumber InstanceNumber ConversionType"
    assert set(required.split()) <= set(dataset.dir())
