import imagecodecs
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile

from sharpvoxel.errors import InputError
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.files.writing import write_scan
from Testing.files.samples import voxels

STACK = np.random.default_rng(0).integers(60_000, size=(6, 32, 48)).astype("u2")
PLAIN = {"photometric": "minisblack"}


@pytest.mark.parametrize(
    "options",
    [
        {"tile": (16, 16), **PLAIN},
        {"tile": (16, 16), "compression": "lzw", "predictor": True, **PLAIN},
        {"bigtiff": True, "byteorder": ">", "metadata": None, **PLAIN},
        {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}},
    ],
    ids=["tiled", "lzw", "big", "one directory"],
)
def test_a_tiff_stack_keeps_every_bit(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, **options)
    np.testing.assert_array_equal(read_scan(path).voxels[0, ..., 0], STACK, strict=True)


def test_pages_that_were_appended_one_by_one_are_slices(tmp_path):
    for plane in STACK // 257 * 257:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(
        read_scan(tmp_path / "a.tif").voxels[0, ..., 0], STACK // 257 * 257
    )


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (0.05, 0.1), "metadata": {"spacing": 50, "unit": "micron"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 20, "PhysicalSizeY": 10, "PhysicalSizeZ": 50}},
    ],
)
def test_a_hyperstack_keeps_its_channels_and_spacing(tmp_path, options):
    values, metadata = STACK.reshape(3, 2, 32, 48), options["metadata"] | {"axes": "ZCYX"}
    tifffile.imwrite(path := tmp_path / "a.tif", values, **options | {"metadata": metadata})
    scan = read_scan(path)
    np.testing.assert_array_equal(scan.voxels[0], np.moveaxis(values, 1, -1))
    np.testing.assert_allclose(scan.spacing, (0.02, 0.01, 0.05))


@pytest.mark.parametrize("ending", ["tif", "png"])
def test_numbered_slices_are_a_volume_and_a_gap_is_named(tmp_path, ending):
    save = tifffile.imwrite if ending == "tif" else imagecodecs.imwrite
    for number, plane in enumerate(STACK, start=7):
        save(tmp_path / f"scan2_{number}.{ending}", plane)
    save(tmp_path / f"preview.{ending}", STACK[0, :5])
    np.testing.assert_array_equal(read_scan(tmp_path).voxels[0, ..., 0], STACK)
    (tmp_path / f"scan2_9.{ending}").unlink()
    with pytest.raises(InputError, match=r"A slice is missing.*scan2_8"):
        read_scan(tmp_path)


def test_a_jpeg_is_read_unless_it_is_cut_short(tmp_path):
    data = imagecodecs.jpeg8_encode((STACK[0] >> 8).astype("u1"), level=100)
    (path := tmp_path / "é.jpg").write_bytes(data)
    np.testing.assert_allclose(read_scan(path).voxels[0, 0, ..., 0], STACK[0] >> 8, atol=2)
    path.write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_scan(path)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 3, 1), (2, 3, 2)])
def test_a_written_tiff_keeps_its_axes_and_spacing_for_itk_too(tmp_path, shape):
    times = ("0", "0.5") if shape[0] > 1 else ()
    scan = Scan(voxels(*shape, "u2"), np.diag([-0.02, -0.04, 1, 1]), times=times)
    write_scan(path := tmp_path / "a.tif", scan, {})
    found = read_scan(path)
    np.testing.assert_array_equal(found.voxels, scan.voxels, strict=True)
    np.testing.assert_allclose(found.ijk_to_ras, scan.ijk_to_ras, rtol=1e-6)
    np.testing.assert_allclose(sitk.ReadImage(str(path)).GetSpacing()[:2], (0.02, 0.04), rtol=1e-6)
    assert found.times == times
