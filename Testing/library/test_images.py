"""SimpleITK and nibabel images come back as their own kind, in the right place."""

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from scipy.spatial.transform import Rotation

import sharpvoxel as sv
from sharpvoxel.measure import phantoms

BLOB = phantoms.blob()
SPACING = (0.5, 0.5, 3.0)
TURN = Rotation.from_euler("xyz", (20, -10, 35), degrees=True).as_matrix()
AFFINE = nib.affines.from_matvec(TURN * SPACING, (10, -20, 30))
CALLS = {
    "diffuse": lambda image: sv.diffuse(image, method="gerig", kappa=1),
    "despeckle": sv.despeckle,
    "split": lambda image: sv.reduce_partial_volume(image, isotropic=True),
    "mixture": lambda image: sv.restore_mixture_sites(image, sigma=0.1).image,
    "enlarge": sv.interpolate_edges,
    "to a spacing": lambda image: sv.interpolate_edges(image, target_spacing=0.3),
    "sharpen": lambda image: sv.bidirectional_flow(image, three_d=True),
}


def itk_blob():
    image = sitk.GetImageFromArray(BLOB)
    image.SetSpacing(SPACING)
    image.SetDirection(TURN.ravel().tolist())
    image.SetOrigin(AFFINE[:3, 3].tolist())
    return image


def centre(voxels_kji):
    """The centre of mass, in (i, j, k)."""
    return np.average(np.indices(voxels_kji.shape).reshape(3, -1), 1, voxels_kji.ravel())[::-1]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_blob_stays_where_it_is_in_the_world(call):
    place = nib.affines.apply_affine(AFFINE, centre(BLOB))
    by_itk, by_nibabel = call(itk_blob()), call(nib.Nifti1Image(BLOB.T, AFFINE))
    voxels = sitk.GetArrayFromImage(by_itk)
    np.testing.assert_allclose(np.asarray(by_nibabel.dataobj).T, voxels, atol=1e-3)
    found = by_itk.TransformContinuousIndexToPhysicalPoint(centre(voxels).tolist())
    np.testing.assert_allclose(found, place, atol=0.1)
    moved = nib.affines.apply_affine(by_nibabel.affine, centre(voxels))
    np.testing.assert_allclose(moved, found, atol=1e-4)


def test_settings_by_axis_follow_each_images_own_array():
    assert sv.reduce_partial_volume(itk_blob(), (3, 1, 2)).GetSize() == (128, 60, 48)
    nifti = nib.Nifti1Image(BLOB.T, AFFINE)
    assert sv.reduce_partial_volume(nifti, (2, 1, 3)).shape == (128, 60, 48)
    assert sv.interpolate_edges(nifti, slice_axis=0).shape == (64, 119, 31)


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image])
def test_both_nifti_transforms_and_the_time_step_survive_saving(kind, tmp_path):
    source = kind(np.stack([BLOB.T] * 2, -1).astype(np.int16), None)
    other = nib.affines.from_matvec(np.diag(SPACING), (1, 2, 3))
    source.set_qform(other, "scanner")
    source.set_sform(AFFINE, "mni")
    source.header["pixdim"][4] = 2.5
    nib.save(sv.reduce_partial_volume(source, (1, 1, 3)), tmp_path / "fine.nii")
    fine = nib.load(tmp_path / "fine.nii")
    split = nib.affines.from_matvec(np.diag([1, 1, 1 / 3]), (0, 0, -1 / 3))
    assert (type(fine), fine.shape, fine.get_data_dtype()) == (kind, (64, 60, 48, 2), np.float32)
    np.testing.assert_allclose(fine.get_qform(), other @ split, atol=1e-5)
    np.testing.assert_allclose(fine.get_sform(), AFFINE @ split, atol=1e-5)
    np.testing.assert_allclose(fine.header.get_zooms(), (0.5, 0.5, 1, 2.5), atol=1e-5)
    assert (fine.header["qform_code"], fine.header["sform_code"]) == (1, 4)


@pytest.mark.parametrize("kind", [nib.MGHImage, nib.AnalyzeImage, nib.Nifti1Image])
def test_other_nibabel_images_keep_their_class(kind):
    fine = sv.reduce_partial_volume(kind(BLOB.T, AFFINE), (1, 1, 2))
    assert type(fine) is kind
    np.testing.assert_allclose(fine.affine[:3, 2], AFFINE[:3, 2] / 2, atol=1e-5)


def test_slices_vectors_and_series_keep_their_form():
    image = itk_blob()
    assert sv.interpolate_edges(image[:, :, 7]).GetSize() == (127, 119)
    assert sv.interpolate_edges(nib.Nifti1Image(BLOB[7].T, AFFINE)).shape == (127, 119)
    vectors = sv.reduce_partial_volume(sitk.Compose(image, image), (2, 1, 1))
    assert (vectors.GetSize(), vectors.GetNumberOfComponentsPerPixel()) == ((64, 60, 32), 2)
    series = sv.reduce_partial_volume(sitk.JoinSeries([image] * 2, 0, 2.5), (2, 1, 1))
    assert (series.GetSize(), series.GetSpacing()) == ((64, 60, 32, 2), (0.5, 0.5, 1.5, 2.5))


def test_a_mixture_map_is_an_image_too():
    assert sv.restore_mixture_sites(itk_blob()).mixture.GetPixelID() == sitk.sitkUInt8
    mask = sv.restore_mixture_sites(nib.Nifti1Image(BLOB.T, AFFINE)).mixture
    assert mask.get_data_dtype() == np.uint8


def test_the_scan_type_is_kept_and_the_patient_is_not():
    image = itk_blob()
    image.SetMetaData("0008|0060", "CT")
    image.SetMetaData("0010|0010", "Phantom^Blob")
    assert sv.interpolate_edges(image).GetMetaDataKeys() == ("0008|0060",)


def test_a_second_spacing_is_refused():
    with pytest.raises(sv.InputError, match="its own spacing"):
        sv.diffuse(itk_blob(), spacing=(1, 1, 1))
