import json
import struct
import zipfile

import numpy as np
import pydicom
import pytest
from pydicom.fileset import FileSet

from sharpvoxel.errors import InputError, SeveralSeriesError
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.writing import write_scan
from Testing.files.dicom_files import STORED, dataset_of, save, write_volume

PLACE = np.array([[-0.8, 0, 0, -1], [0, -0.5, 0, -2], [0, 0, 3, 0], [0, 0, 0, 1]])


def assert_volume(scan, values=STORED):
    np.testing.assert_allclose(scan.voxels[0, ..., 0], values)
    np.testing.assert_allclose(scan.ijk_to_ras, PLACE, atol=1e-4)


def siemens_header(**fields):
    entries = b""
    for name, values in fields.items():
        entries += struct.pack("<64si4siii", name.encode(), len(values), b"DS", 3, len(values), 77)
        for value in values:
            entries += struct.pack("<4i12s", 12, 12, 77, 12, str(value).encode())
    return struct.pack("<8sii", b"SV10\4\3\2\1", len(fields), 77) + entries


def write_mosaic(path, time, header):
    tiles = np.zeros((9, 10, 10))
    tiles[:5] = STORED[:, :10] + time
    dataset = dataset_of(
        tiles.reshape(3, 3, 10, 10).swapaxes(1, 2).reshape(30, 30),
        ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"],
        ImagePositionPatient=[1 - 8, 2 - 5, 0],
        Manufacturer="SIEMENS",
        SpacingBetweenSlices=3,
        RepetitionTime=2500,
        InPlanePhaseEncodingDirection="COL",
        InstanceNumber=time + 1,
    )
    if header:
        dataset.private_block(0x29, "SIEMENS CSA HEADER", create=True).add_new(0x10, "OB", header)
    save(dataset, path)


def test_a_mosaic_is_unpacked_in_dicoms_order_with_a_sidecar_that_fits_it(tmp_path):
    header = siemens_header(
        NumberOfImagesInMosaic=[5],
        SliceNormalVector=[0, 0, 1],
        PhaseEncodingDirectionPositive=[1],
        MosaicRefAcqTimes=[0, 1500, 500, 2000, 1000],
    )
    for time in range(2):
        write_mosaic(tmp_path / "in" / f"{9 - time}", time, header)
    assert_volume(scan := read_scan(tmp_path / "in"), STORED[:, :10])
    assert (scan.voxels.dtype, scan.times) == (np.uint16, ("0", "2.5"))
    write_scan(tmp_path / "out.nii", scan, None)
    text = (tmp_path / "out.json").read_text()
    assert json.loads(text)["SliceTiming"] == [0, 1.5, 0.5, 2, 1]
    assert json.loads(text)["PhaseEncodingDirection"] == "j"  # dcm2niix's j-, before its row flip
    assert not any(word in text for word in ("Doe", "Patient", "Institution"))


def test_a_mosaic_without_its_private_tags_is_refused(tmp_path):
    write_mosaic(tmp_path / "a.dcm", 0, None)
    with pytest.raises(InputError, match="mosaic"):
        read_scan(tmp_path / "a.dcm")


@pytest.mark.parametrize("maker", ["Philips", "SIEMENS", "Other"])
def test_gradients_are_kept_in_the_patients_axes(tmp_path, maker):
    directions = [(0, 0, 0), (1, 0, 0), (0, 0.6, 0.8)]
    for time, direction in enumerate(directions):
        table = {
            "DiffusionBValue": 800 * any(direction),
            "DiffusionGradientOrientation": list(direction),
        }
        write_volume(tmp_path, time, Manufacturer=maker, RepetitionTime=4000, **table)
    scan = read_scan(tmp_path)
    assert (scan.gradients.b_values.tolist(), scan.header.repetition_time) == ([0, 800, 800], 4)
    in_ras = scan.gradients.directions @ scan.gradients.frame.T
    np.testing.assert_allclose(in_ras, np.multiply(directions, (-1, -1, 1)), atol=1e-6)
    np.testing.assert_array_equal(scan.voxels[0], STORED[..., None] + np.arange(3))


@pytest.mark.parametrize(
    ("modality", "attributes"),
    [
        ("CT", {"SpacingBetweenSlices": 3}),
        ("CT", {"SliceThickness": 3}),
        ("NM", {"SpacingBetweenSlices": 3, "SliceVector": [1, 2, 3, 4, 5]}),
        ("RTDOSE", {"GridFrameOffsetVector": [0, 3, 6, 9, 12], "DoseGridScaling": 0.01}),
    ],
)
def test_a_volume_in_one_file_is_placed_and_scaled(tmp_path, modality, attributes):
    dataset = dataset_of(STORED, modality, **attributes)
    if modality == "NM":
        dataset.DetectorInformationSequence = [detector := pydicom.Dataset()]
        for name in ("ImagePositionPatient", "ImageOrientationPatient"):
            detector.add(dataset.pop(name))
    scan = read_scan(save(dataset, tmp_path / "a.dcm"))
    assert_volume(scan, STORED * attributes.get("DoseGridScaling", 1))


@pytest.mark.parametrize(
    ("second", "word"),
    [({"ImageType": ["ORIGINAL", "PRIMARY", "P"]}, "phase"), ({"EchoTime": 9}, "TE 9")],
)
def test_kinds_and_echoes_are_offered_apart_and_other_series_keep_their_numbers(
    tmp_path, second, word
):
    write_volume(tmp_path, 1, **{"EchoTime": 5} | second)
    write_volume(tmp_path, 0, EchoTime=5)
    write_volume(tmp_path, 2, SeriesInstanceUID="1.2.4")
    with pytest.raises(SeveralSeriesError) as refusal:
        read_scan(tmp_path)
    assert word in refusal.value.choices["3"]
    for number, time in (("1", 0), ("2", 2), ("3", 1)):
        assert_volume(read_scan(tmp_path, number), STORED + time)


def test_dynamic_pet_goes_by_its_frame_times(tmp_path):
    for time, milliseconds in ((2, 100_000), (0, 5000), (1, 25_000)):
        write_volume(
            tmp_path, time, modality="PT", FrameReferenceTime=milliseconds, InstanceNumber=1
        )
    scan = read_scan(tmp_path)
    assert scan.seconds.tolist() == [5, 25, 100]
    assert (scan.voxels[:, 0, 0, 0, 0] - STORED[0, 0, 0]).tolist() == [0, 1, 2]


def test_one_uid_a_localizer_a_private_object_and_a_dicomdir_lose_no_slice(tmp_path):
    write_volume(tmp_path / "a", SOPInstanceUID="1.1")
    save(dataset_of(STORED[0], ImageOrientationPatient=[0, 1, 0, 0, 0, -1]), tmp_path / "a" / "0")
    private = dataset_of(STORED[0], SOPClassUID="1.3.46.670589.11.0.0.12.2")
    del private.PixelData
    save(private, tmp_path / "a" / "XX_0007")
    FileSet().write(tmp_path)
    assert_volume(scan := read_scan(tmp_path / "DICOMDIR"))
    assert "localizer" in scan.warnings[0]


@pytest.mark.parametrize("size", [0, 100, 300, 420, 700, -10])
def test_a_last_slice_that_is_cut_short_is_named(tmp_path, size):
    last = write_volume(tmp_path)[-1]
    last.write_bytes(last.read_bytes()[:size])
    with pytest.raises(InputError, match=r"005.dcm is cut short"):
        read_scan(tmp_path)


def test_two_spacings_are_not_called_a_missing_slice(tmp_path):
    write_volume(tmp_path, heights=(0, 2, 4, 8, 12), modality="CT")
    with pytest.raises(InputError, match=r"unevenly spaced \(none is missing\)"):
        read_scan(tmp_path)


@pytest.mark.parametrize(("modality", "values"), [("DX", 65535 - STORED[0]), ("PT", STORED[0])])
def test_a_negative_is_inverted_unless_its_values_have_a_unit(tmp_path, modality, values):
    dataset = dataset_of(STORED[0], modality, PhotometricInterpretation="MONOCHROME1")
    scan = read_scan(save(dataset, tmp_path / "a.dcm"))
    np.testing.assert_array_equal(scan.voxels[0, 0, ..., 0], values)
    assert "MONOCHROME1" in scan.warnings[0]


def test_a_zip_is_read_and_its_names_lead_nowhere(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        for file in write_volume(tmp_path / "in"):
            archive.writestr(f"../../..{tmp_path}/escaped-{file.name}", file.read_bytes())
    assert_volume(read_scan(path))
    assert not list(tmp_path.glob("escaped*"))


def test_a_zip_that_would_grow_too_much_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.dcm", bytes(128) + b"DICM")
        archive.infolist()[0].file_size = 1 << 31
    with pytest.raises(InputError, match="too large to unpack"):
        read_scan(path)


def test_ges_upside_down_volumes_are_turned_and_offered_apart(tmp_path):
    for path in (
        *write_volume(tmp_path, Manufacturer="GE"),
        *write_volume(tmp_path, 1, Manufacturer="GE"),
    ):
        dataset = pydicom.dcmread(path)
        acquisition = dataset.private_block(0x19, "GEMS_ACQU_01", create=True)
        acquisition.add_new(0x9C, "LO", "epi_pepolar")
        acquisition.add_new(0xB3, "DS", 3)  # forward, then reversed
        dataset.private_block(0x21, "GEMS_RELA_01", create=True).add_new(0x4F, "SS", 5)
        dataset.save_as(path)
    assert_volume(read_scan(tmp_path, "1"))
    assert_volume(read_scan(tmp_path, "2"), STORED[:, ::-1] + 1)
