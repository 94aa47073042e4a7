import gzip
from dataclasses import replace

import numpy as np
import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.writing import write_scan
from Testing.files.samples import SCANS, WRITABLE_AS


@pytest.mark.parametrize(("kind", "ending"), WRITABLE_AS)
def test_what_is_written_reads_back_whole(tmp_path, kind, ending):
    write_scan(path := tmp_path / f"a é{ending.upper()}", scan := SCANS[kind], {})
    found = read_scan(path)
    np.testing.assert_array_equal(found.voxels, scan.voxels, strict=True)
    np.testing.assert_allclose(found.ijk_to_ras, scan.ijk_to_ras, atol=1e-5)
    assert found.times == scan.times
    if scan.gradients:
        np.testing.assert_allclose(found.gradients.b_values, scan.gradients.b_values)
        np.testing.assert_allclose(
            *(s.gradients.directions @ s.gradients.frame.T for s in (found, scan)), atol=1e-6
        )


@pytest.mark.parametrize(
    ("kind", "ending", "words"),
    [
        ("dwi", ".mha", "gradients"),
        ("series", ".mha", "over time"),
        ("volume", ".png", "one picture"),
        ("sheared", ".nii", "slanted"),
    ],
)
def test_what_a_format_would_lose_is_named(tmp_path, capsys, kind, ending, words):
    write_scan(source := tmp_path / "in.nrrd", SCANS[kind], {})
    assert main(["denoise", str(source), str(tmp_path / f"out{ending}")]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "ending"), [("dwi", ".nii"), ("series", ".nrrd"), ("picture", ".png")]
)
def test_a_command_keeps_the_kind(tmp_path, kind, ending):
    write_scan(source := tmp_path / "in.nrrd", scan := SCANS[kind], {})
    target = tmp_path / f"out{ending}"
    assert main(["interpolate", str(source), str(target)]) == 0
    found = read_scan(target)
    np.testing.assert_array_equal(found.voxels[:, :, ::2, ::2], scan.voxels)
    assert (found.times, found.gradients is None) == (scan.times, scan.gradients is None)


def test_the_inputs_gradient_files_are_never_overwritten(tmp_path, capsys):
    write_scan(source := tmp_path / "a.nii.gz", SCANS["dwi"], {})
    assert main(["denoise", str(source), str(tmp_path / "a.nii"), "--force"]) == 1
    assert "a.bval is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    "respell",
    [
        lambda rows: "\ufeff" + "\r\n".join("\t".join(row) for row in rows) + "\r\n\r\n",
        lambda rows: "\n".join(", ".join(column) for column in zip(*rows, strict=True)),
        lambda rows: "\n".join(
            ";".join(column).replace(".", ",") for column in zip(*rows, strict=True)
        ),
    ],
    ids=["windows", "columns", "decimal commas"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_gradient_files_are_read_as_people_save_them(tmp_path, respell, encoding):
    write_scan(path := tmp_path / "a.nii", SCANS["dwi"], {})
    before = read_scan(path).gradients
    for table in tmp_path.glob("a.bv*"):
        text = respell([line.split() for line in table.read_text().splitlines()])
        table.write_bytes(text.removeprefix("\ufeff" * (encoding == "utf-16")).encode(encoding))
    np.testing.assert_equal(vars(read_scan(path).gradients), vars(before))


def test_gradient_files_that_do_not_fit_are_named(tmp_path):
    write_scan(path := tmp_path / "a.nii", SCANS["dwi"], {})
    (tmp_path / "a.bval").write_text("0 1000")
    with pytest.raises(ValueError, match=r"a.bval must hold 1 × 7"):
        read_scan(path)
    (tmp_path / "a.bval").unlink()
    with pytest.raises(ValueError, match=r"a.bval is missing"):
        read_scan(path)


@pytest.mark.parametrize("ending", [".nrrd", ".mha", ".nii.gz"])
def test_a_header_that_claims_too_much_is_refused(tmp_path, ending):
    write_scan(
        path := tmp_path / f"a{ending}",
        replace(SCANS["volume"], voxels=np.ones((1, 11, 12, 13, 1), "u1")),
        {},
    )
    if ending == ".nii.gz":
        sizes = (np.array(s, "<i2").tobytes() for s in ((13, 12, 11), (30_000,) * 3))
        path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(*sizes, 1)))
    else:
        path.write_bytes(path.read_bytes().replace(b"13 12 11", b"30000 30000 30000"))
    with pytest.raises(ValueError, match="cut short"):
        read_scan(path)
