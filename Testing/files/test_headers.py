"""What a header says reaches the scan, and what stays true of it reaches the result."""

import bz2
import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk

from sharpvoxel.cli.main import main
from sharpvoxel.errors import InputError
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.writing import as_overlay, write_scan
from sharpvoxel.headers import text_header
from Testing.files.samples import OBLIQUE, SCANS

VALUES = np.random.default_rng(0).integers(200, size=(10, 12, 4, 3)).astype("<i2")
NRRD = "NRRD0005\ntype: short\nendian: little\n"
VOLUME = f"{NRRD}dimension: 3\nsizes: 10 12 4\n"
RAW = VALUES[..., 0].T.tobytes()
TEXT = " ".join(map(str, np.frombuffer(RAW, "<i2")))
META = b"NDims = 3\nDimSize = 10 12 4\nElementType = MET_SHORT\n"
SIDECAR = {
    "Modality": "MR",
    "SliceThickness": 2.5,
    "SliceTiming": [0, 1, 0.5, 1.5],
    "PhaseEncodingDirection": "j-",
    "EffectiveEchoSpacing": 0.0005,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, *arguments):
    method = {"denoise": "smoothed", "partial-volume": "refined"}[command]
    return main([command, *arguments, "--method", method, "--quiet"])


@pytest.mark.parametrize(
    ("factor", "gone"),
    [("2,1,1", {"SliceThickness", "SliceTiming"}), ("1,2,2", {"EffectiveEchoSpacing"})],
)
def test_timing_is_kept_as_far_as_it_stays_true_and_the_patient_never(factor, gone):
    image = nibabel.Nifti1Image(VALUES, OBLIQUE)
    image.header.set_dim_info(0, 1, 2)
    image.header["slice_code"], image.header["descrip"] = 3, "Doe^Jane"
    image.to_filename("a.nii")
    Path("a.json").write_text(json.dumps(SIDECAR | {"PatientName": "Doe", "AcquisitionDate": "1"}))
    assert run("partial-volume", "a.nii", "b.nii", "--factor", factor) == 0
    assert json.loads(Path("b.json").read_text()) == {k: SIDECAR[k] for k in set(SIDECAR) - gone}
    header = nibabel.load("b.nii").header
    assert (header["slice_code"], header["descrip"]) == (3 * ("SliceTiming" not in gone), b"")


def test_a_sidecar_reaches_the_image_even_from_the_top_of_a_bids_tree_and_through_nrrd():
    (anat := Path("sub-01/anat")).mkdir(parents=True)
    Path("dataset_description.json").write_text("{}")
    Path("T2w.json").write_text('{"Modality": "MR", "SliceThickness": 9}')
    Path("acq-other_T2w.json").write_text('{"Modality": "CT"}')
    (anat / "sub-01_T2w.json").write_text('{"SliceThickness": 2.5, "EchoTime": 0.1}', "utf-16")
    nibabel.Nifti1Image(VALUES[..., 0], OBLIQUE).to_filename(path := anat / "sub-01_T2w.nii")
    write_scan(Path("b.nrrd"), read_scan(path), None)
    for scan in map(read_scan, (path, Path("b.nrrd"))):
        assert (scan.frames()[0].modality, scan.frames()[0].slice_thickness) == ("MR", 2.5)
        assert scan.header.sidecar["EchoTime"] == 0.1


@pytest.mark.parametrize(
    ("data", "kept", "words"),
    [
        (b'{"EchoTime": 1, "TaskName": "\xc3\xee"}', {"EchoTime": 1}, "TaskName was left out"),
        (b'{"EchoTime": 1,\n}', {}, "no valid JSON at line 2"),
    ],
)
def test_what_cannot_be_read_of_a_sidecar_is_named(data, kept, words):
    nibabel.Nifti1Image(VALUES, OBLIQUE).to_filename("a.nii")
    Path("a.json").write_bytes(data)
    scan = read_scan(Path("a.nii"))
    assert scan.header.sidecar == kept
    assert words in scan.warnings[0]


def test_scaled_integers_stay_so_under_keep_type():
    image = nibabel.Nifti1Image(VALUES[..., 0], OBLIQUE)
    image.header.set_slope_inter(0.25, 10)
    image.to_filename("a.nii")
    run("denoise", "a.nii", "float.nii")
    run("denoise", "a.nii", "kept.nii", "--keep-type")
    kept, exact = nibabel.load("kept.nii"), nibabel.load("float.nii")
    assert (kept.get_data_dtype(), kept.dataobj.slope, exact.dataobj.slope) == (np.int16, 0.25, 1)
    np.testing.assert_allclose(kept.get_fdata(), exact.get_fdata(), atol=0.126)


def test_a_map_of_a_series_is_a_plain_volume_in_its_place():
    nibabel.Nifti1Image(VALUES, OBLIQUE).to_filename("a.nii")
    scan = read_scan(Path("a.nii"))
    write_scan(Path("map.nii"), as_overlay(scan, scan.voxels[:1].astype("f4")), None)
    assert nibabel.load("map.nii").shape == VALUES.shape[:3]
    np.testing.assert_allclose(nibabel.load("map.nii").affine, OBLIQUE, atol=1e-6)


def test_a_label_map_is_refused_if_marked_and_doubted_if_not(capsys):
    image = nibabel.Nifti1Image(np.kron(VALUES[:3, :3, :, 0], np.ones((8, 8, 1), "i2")), OBLIQUE)
    image.to_filename("unmarked.nii")
    image.header.set_intent("label")
    image.to_filename("marked.nii")
    assert [run("denoise", name, "b.nii") for name in ("marked.nii", "unmarked.nii")] == [1, 0]
    refusal, warning = capsys.readouterr().err.splitlines()
    assert "is a label map" in refusal
    assert "looks like a label map" in warning


@pytest.mark.parametrize("ending", [".nii", ".nrrd"])
@pytest.mark.parametrize(
    ("vectors", "b_values"),
    [
        ("0 .5 0\n0 0 1\n0 0 0", [0, 500, 2000]),
        ("0 1 0\n0 0 0\n0 0 0", [0, 2000, 2000]),
        ("", [0, 2000, 2000]),
    ],
    ids=["scaled", "trace", "none"],
)
def test_fsl_tables_keep_their_b_values(vectors, b_values, ending):
    nibabel.Nifti1Image(VALUES, OBLIQUE).to_filename("data.nii")
    Path("bvals").write_text("0 2000 2000")
    if vectors:
        Path("bvecs").write_text(vectors)
    write_scan(target := Path(f"out{ending}"), read_scan(Path("data.nii")), None)
    np.testing.assert_allclose(read_scan(target).gradients.b_values, b_values)


def test_force_leaves_no_stale_table_or_sidecar():
    for kind in ("dwi", "series"):
        write_scan(Path(f"{kind}.nrrd"), SCANS[kind], None)
        assert run("denoise", f"{kind}.nrrd", "out.nii", "--force") == 0
    assert sorted(path.name for path in Path().glob("out*")) == [
        "out.nii",
        "out.nii.sharpvoxel.json",
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_typed_header_is_read_in_microns(encoding):
    Path("é 100%.raw").write_bytes(RAW)
    rest = 'Spacings:20 20 50 \nunits: "µm" "µm" "µm"\n\nencoding: raw\ndatafile: é 100%.raw'
    Path("a.nhdr").write_text(VOLUME + rest, encoding, newline="\r\n")
    scan = read_scan(Path("a.nhdr"))
    np.testing.assert_array_equal(scan.voxels[0, ..., 0].T, VALUES[..., 0])
    np.testing.assert_allclose(scan.spacing, (0.02, 0.02, 0.05))
    Path("é 100%.raw").unlink()
    with pytest.raises(InputError, match=r"raw is missing"):
        read_scan(Path("a.nhdr"))


@pytest.mark.parametrize(
    "files",
    [
        {"a.nrrd": f"{VOLUME}encoding: bzip2\n\n".encode() + bz2.compress(RAW)},
        {"a.nrrd": f"{VOLUME}encoding: text\n\n{TEXT}".encode()},
        {
            "a.nhdr": f"{VOLUME}encoding: raw\nbyte skip: -1\ndata file: b\n".encode(),
            "b": b"?" + RAW,
        },
        {"a.nhdr": f"{VOLUME}encoding: raw\ndata file: s%02d 0 3 1\n".encode()},
        {"a.mhd": META + b"ElementDataFile = s%02d 0 3 1"},
    ],
)
def test_voxels_are_found_however_they_are_stored(files):
    slices = {f"s{n:02}": RAW[240 * n : 240 * (n + 1)] for n in range(4)}
    for name, data in (files | slices).items():
        Path(name).write_bytes(data)
    scan = read_scan(Path(next(iter(files))))
    np.testing.assert_array_equal(scan.voxels[0, ..., 0].T, VALUES[..., 0])


@pytest.mark.parametrize(
    ("kind", "count"), [("3D-masked-symmetric-matrix", 7), ("covariant-vector", 3)]
)
def test_tensors_and_vectors_keep_their_kind_and_frame(kind, count, capsys):
    header = (
        f"{NRRD}dimension: 4\nsizes: {count} 10 12 4\nspace: RAS\nencoding: raw\n"
        f"kinds: {kind} domain domain domain\nspace directions: none (1,0,0) (0,1,0) (0,0,1)\n"
        "measurement frame: (0,1,0) (1,0,0) (0,0,1)\n\n"
    )
    Path("a.nrrd").write_bytes(header.encode() + RAW * count)
    assert [run("denoise", "a.nrrd", name) for name in ("b.nrrd", "b.nii")] == [0, 1]
    assert "measurement frame" in capsys.readouterr().err
    written = text_header(Path("b.nrrd"))
    assert (written["kinds"].split()[0], written["sizes"].split()[0]) == (kind, str(count))
    assert written["measurement frame"] == "(0.0,-1.0,0.0) (-1.0,0.0,0.0) (0.0,0.0,1.0)"


@pytest.mark.parametrize("name", ["a.img", "a.hdr.gz", "a.nii.bz2", "a.mgh"])
def test_nibabels_other_endings(name):
    nibabel.save(nibabel.Nifti1Image(VALUES, OBLIQUE), name)
    scan = read_scan(Path(name))
    np.testing.assert_array_equal(scan.voxels[..., 0].T, VALUES)
    np.testing.assert_allclose(scan.ijk_to_ras, OBLIQUE, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("minc1_4d.mnc", (2, 20, 20, 10, 1)),
        ("example4d+orig.HEAD", (3, 25, 41, 33, 1)),
        ("phantom_EPI_asc_CLEAR_2_1.PAR", (3, 9, 64, 64, 1)),
    ],
)
def test_the_samples_that_nibabel_ships(name, shape):
    assert read_scan(Path(nibabel.__file__).parent / "tests/data" / name).voxels.shape == shape


@pytest.mark.parametrize("ending", [".nii", ".nrrd", ".mha"])
def test_two_dimensions_stay_two(ending):
    picture = sitk.GetImageFromArray(VALUES[..., 0, 0])
    picture.SetSpacing((0.5, 2))
    sitk.WriteImage(picture, f"a{ending}")
    assert run("denoise", f"a{ending}", f"b{ending}") == 0
    assert sitk.ReadImage(f"b{ending}").GetSpacing() == (0.5, 2)


def test_colour_stays_rgb_in_nifti():
    write_scan(Path("a.nii"), SCANS["colour picture"], None)
    assert run("denoise", "a.nii", "b.nii", "--keep-type") == 0
    assert nibabel.load("b.nii").header["datatype"] == 128
