"""Any geometry survives each format, for ITK and nibabel too. Any damage gets one line."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import LPS_TO_RAS, Scan
from sharpvoxel.files.writing import write_scan
from sharpvoxel.image import Grid
from Testing.files.dicom_files import STORED, dataset_of, save
from Testing.files.samples import SCANS, voxels
from Testing.processes import python


def triples(low, high):
    return st.tuples(*[st.floats(low, high)] * 3)


@st.composite
def matrices(draw):
    sides = np.multiply(draw(triples(0.01, 9)), (draw(st.sampled_from([1, -1])), 1, 1))
    # Near a half turn, a qform's float32 quaternion cannot hold the angle.
    turn = Rotation.from_rotvec(draw(triples(-1.5, 1.5))).as_matrix()
    return nibabel.affines.from_matvec(turn * sides, draw(triples(-300, 300)))


def placed_by_itk(path):
    reader = sitk.ImageFileReader()
    reader.SetFileName(str(path))
    reader.ReadImageInformation()
    count = reader.GetDimension()
    columns = np.reshape(reader.GetDirection(), (count, count)) * reader.GetSpacing()
    return LPS_TO_RAS @ nibabel.affines.from_matvec(columns[:3, :3], reader.GetOrigin()[:3])


@pytest.mark.parametrize("ending", [".nrrd", ".nii", ".nii.gz", ".mha"])
@settings(max_examples=15)
@given(
    matrix=matrices(),
    dtype=st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"]),
    channels=st.sampled_from([1, 2, 4]),
    steps=st.lists(st.integers(1, 500), max_size=3),
)
def test_any_geometry_type_and_timing_survives(ending, matrix, dtype, channels, steps):
    times = (
        tuple(f"{t / 8:g}" for t in np.cumsum([3, *steps])) if steps and ending != ".mha" else ()
    )
    scan = Scan(voxels(len(times) or 1, 3, channels, dtype), matrix, times=times)
    with tempfile.TemporaryDirectory() as folder:
        write_scan(path := Path(folder, f"a{ending}"), scan, None)
        found = read_scan(path)
        places = [found.ijk_to_ras, *([] if times and channels > 1 else [placed_by_itk(path)])]
        if ".nii" in ending:
            places += [nibabel.load(path).get_sform(), nibabel.load(path).get_qform()]
    np.testing.assert_array_equal(found.voxels, scan.voxels, strict=True)
    np.testing.assert_allclose(found.seconds, scan.seconds)
    np.testing.assert_allclose(places, [matrix] * len(places), atol=0.01)


@given(
    forms=st.tuples(matrices(), matrices()),
    codes=st.tuples(st.integers(0, 4), st.integers(0, 4)).filter(any),
    unit=st.sampled_from(["mm", "micron", "unknown"]),
    step=triples(0.2, 1),
    offset=triples(-0.5, 5),
)
def test_a_nifti_result_lies_on_its_input_by_either_transform(forms, codes, unit, step, offset):
    image = nibabel.Nifti1Image(np.zeros((4, 5, 6), "f4"), None)
    image.header.set_qform(forms[0], codes[0])
    image.header.set_sform(forms[1], codes[1])
    image.header.set_xyzt_units(unit, "msec")
    image.header.set_intent("t test", (12,))
    # ITK scales the sform's directions by pixdim, so it heeds only one that agrees with that.
    agrees = np.allclose(*map(nibabel.affines.voxel_sizes, forms)) or not codes[1]
    grid = Grid((6, 5, 4), step, offset)
    with tempfile.TemporaryDirectory() as folder:
        image.to_filename(source := Path(folder, "a.nii"))
        scan = read_scan(source)
        result = replace(scan, ijk_to_ras=grid.ijk_to_ras(scan.ijk_to_ras))
        write_scan(target := Path(folder, "b.nii"), result, None)
        old, new = (nibabel.load(path).header for path in (source, target))
        pairs = [(old.get_qform(), new.get_qform())] * bool(codes[0])
        pairs += [(old.get_sform(), new.get_sform())] * bool(codes[1])
        if agrees and unit != "micron":
            pairs.append((placed_by_itk(source), placed_by_itk(target)))
    for before, after in pairs:
        np.testing.assert_allclose(after, grid.ijk_to_ras(before), atol=0.02)
    for name in ("qform_code", "sform_code", "xyzt_units", "intent_code", "intent_p1"):
        assert new[name] == old[name]


READ_DAMAGED_COPIES = """
import json, pathlib, random, resource
from sharpvoxel.errors import InputError
from sharpvoxel.files.reading import read_scan
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
outcomes = []
for path in sorted(pathlib.Path({folder!r}).iterdir()):
    whole, truth, draw = path.read_bytes(), read_scan(path).voxels, random.Random(path.name)
    for trial in range({trials}):
        data = bytearray(whole)
        if trial % 2:
            for _ in range(draw.randint(1, 6)):
                data[draw.randrange(min(len(data), 900))] = draw.choice([0, 57, 127, 255, trial])
        else:
            del data[draw.randrange(len(data)) :]
        path.write_bytes(data)
        try:
            found = read_scan(path).voxels
            said = "same" if found.shape == truth.shape and (found == truth).all() else "changed"
        except InputError as error:
            said = str(error)
        outcomes.append([path.name, "garbled" if trial % 2 else "truncated", said])
print(json.dumps(outcomes))
"""


def test_a_damaged_file_gets_one_line_within_a_memory_cap(tmp_path):
    for ending in (".nrrd", ".nii", ".nii.gz", ".mha"):
        write_scan(tmp_path / f"a{ending}", SCANS["volume"], None)
    write_scan(tmp_path / "a.png", SCANS["picture"], None)
    tifffile.imwrite(tmp_path / "a.tif", STORED, metadata=None, compression="zlib")
    tifffile.imwrite(tmp_path / "b.tif", STORED, imagej=True, metadata={"axes": "ZYX"})
    save(dataset_of(STORED, "CT", SOPInstanceUID="1.1"), tmp_path / "a.dcm")
    outcomes = json.loads(python(READ_DAMAGED_COPIES.format(folder=str(tmp_path), trials=24)))
    for name, damage, said in outcomes:
        has_checksum = name in ("a.nii.gz", "a.png")
        if damage == "truncated" or has_checksum:
            assert said != "changed", (name, damage)
        assert said in ("same", "changed") or (name in said and len(said.splitlines()) == 1)
