"""DICOM's stored values pass through rescaling, the window and polarity, in that order."""

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid

from fuzzyedge import RangeWarning
from fuzzyedge.io import read
from tests.io.makers import PICTURE, TWELVE_BITS, as_gray8, dicom, save_dicom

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
    dataset = dicom(TWELVE_BITS, bits=12)
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(encode(TWELVE_BITS))])
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(tmp_path / "a", enforce_file_format=True)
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
