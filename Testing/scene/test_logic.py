import gc
import weakref

import numpy as np
import pytest
import slicer

import sharpvoxel as sv
from AnisotropicFilter import AnisotropicFilterLogic
from sharpvoxel.measure import phantoms
from sharpvoxel.scene.nodes import regions, results, volumes
from sharpvoxel.scene.nodes.samples import add_sample

VOXELS = np.random.default_rng(0).integers(0, 250, (9, 20, 18)).astype(np.int16)
process = AnisotropicFilterLogic().process


def shift(scene, millimetres):
    transform = scene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    matrix = np.eye(4)
    matrix[0, 3] = millimetres
    slicer.util.updateTransformMatrixFromArray(transform, matrix)
    return transform


@pytest.fixture
def scan(scene):
    return add_sample("Scan", VOXELS, spacing=(0.5, 0.6, 3), tilt=25)


def test_the_result_is_the_array_functions_in_a_new_node(scan):
    result = process(scan, strength=1.5)
    expected = sv.diffuse(VOXELS, spacing=(3, 0.6, 0.5), strength=1.5)
    np.testing.assert_allclose(slicer.util.arrayFromVolume(result), expected, atol=1e-3)
    np.testing.assert_array_equal(slicer.util.arrayFromVolume(scan), VOXELS)
    assert result.GetName() == "Scan denoised"
    assert process(scan).GetName() != result.GetName()


def test_shear_and_the_parent_transform_are_kept(scene, scan):
    matrix = volumes.Geometry.of(scan).ijk_to_ras
    matrix[1, 2] += 0.9
    volumes.Geometry(matrix, shift(scene, 7).GetID()).place(scan)
    result = process(scan)
    np.testing.assert_allclose(volumes.Geometry.of(result).ijk_to_ras, matrix, atol=1e-9)
    assert result.GetParentTransformNode() is scan.GetParentTransformNode()


def test_the_record_reproduces_the_result(scan):
    result = process(scan)
    record = results.record_of(result)
    assert record["sharpvoxel_version"] == sv.__version__
    assert [entry["name"] for entry in record["inputs"]] == ["Scan"]
    assert results.source_of(result) is scan
    again = process(scan, **record["settings"])
    np.testing.assert_array_equal(*map(slicer.util.arrayFromVolume, (again, result)))


def test_the_inputs_type_is_kept_on_request(scan):
    rounded, exact = (
        slicer.util.arrayFromVolume(process(scan, keep_type=k)) for k in (True, False)
    )
    assert (rounded.dtype, exact.dtype) == (np.int16, np.float32)
    np.testing.assert_array_equal(rounded, np.rint(exact))


def test_further_channels_get_results_that_are_replaced_together(scene, scan):
    echo = add_sample("Echo", VOXELS[::-1] * 2, spacing=(0.5, 0.6, 3), tilt=25)
    result = process(scan, channels=[echo, scan])
    (companion,) = results.companions_of(result)
    assert results.source_of(companion) is echo
    before, count = slicer.util.arrayFromVolume(companion).copy(), scene.GetNumberOfNodes()
    assert process(scan, channels=[echo], output=result, method="gerig") is result
    assert scene.GetNumberOfNodes() == count
    assert not np.array_equal(slicer.util.arrayFromVolume(companion), before)


def test_only_a_result_that_is_no_input_can_be_replaced(scan):
    other, result = add_sample("Other", VOXELS), process(scan)
    with pytest.raises(ValueError, match="Only an earlier"):
        process(scan, output=other)
    with pytest.raises(ValueError, match="never changed"):
        process(result, output=result)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"voxels": VOXELS[1:]}, "size is 18 × 20 × 8 voxels, not 18 × 20 × 9"),
        ({"spacing": (0.5, 0.6, 3.1)}, "spacing is 0.5 × 0.6 × 3.1 mm"),
        ({"tilt": 26}, "axes point"),
    ],
)
def test_a_channel_on_another_grid_is_refused_with_the_mismatch(scan, change, words):
    other = add_sample("Echo", **{"voxels": VOXELS, "spacing": (0.5, 0.6, 3), "tilt": 25} | change)
    with pytest.raises(ValueError, match=f"“Echo”.*{words}"):
        process(scan, channels=[other])


def test_grids_are_compared_in_world_space(scene, scan):
    other = add_sample("Echo", VOXELS, spacing=(0.5, 0.6, 3), tilt=25)
    other.SetAndObserveTransformNodeID(shift(scene, 2).GetID())
    with pytest.raises(ValueError, match="origin is 2 mm away"):
        process(scan, channels=[other])
    scan.SetAndObserveTransformNodeID(shift(scene, 2).GetID())
    assert results.companions_of(process(scan, channels=[other]))


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("vtkMRMLLabelMapVolumeNode", "label map.*invent"),
        ("vtkMRMLScalarVolumeNode", "no voxels"),
        ("vtkMRMLModelNode", "must be a volume"),
    ],
)
def test_a_node_that_is_no_scan_is_refused_and_nothing_is_added(scene, kind, words):
    node = scene.AddNewNodeByClass(kind)
    count = scene.GetNumberOfNodes()
    with pytest.raises(ValueError, match=words):
        process(node)
    assert scene.GetNumberOfNodes() == count


def test_a_node_takes_a_result_over_and_frees_it_when_it_goes(scene):
    voxels = np.ones((3, 4, 5), np.float32)
    alive, address = weakref.ref(voxels), voxels.ctypes.data
    place = volumes.Geometry(np.eye(4), None)
    key = volumes.add_volume("Big", volumes.image_data(voxels), place).GetID()
    del voxels
    gc.collect()
    assert alive() is not None
    assert slicer.util.arrayFromVolume(scene.GetNodeByID(key)).ctypes.data == address
    volumes.remove_node(scene.GetNodeByID(key))
    gc.collect()
    assert alive() is None


def test_a_view_outlives_new_voxels_in_its_node(scan):
    image = volumes.view_image([scan])
    slicer.util.updateVolumeFromArray(scan, VOXELS * 0)
    np.testing.assert_array_equal(image.channels[0], VOXELS)


def test_a_rejected_array_leaves_no_empty_node(scene):
    with pytest.raises(RuntimeError):
        volumes.add_volume("Bad", np.zeros((2,) * 5), volumes.Geometry(np.eye(4), None))
    assert not slicer.util.getNodesByClass("vtkMRMLVolumeNode")


def test_slicers_segmentation_logic_takes_the_mixture_map(scene):
    logic = slicer.util.getModuleWidget("PartialVolumeTools").logic
    noisy = phantoms.with_rician_noise(phantoms.head((12, 40, 36)), 5)
    labels = results.labels_of(logic.process(add_sample("Head", noisy, tilt=15), method="mixture"))
    segmentation = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    importer = slicer.vtkSlicerSegmentationsModuleLogic.ImportLabelmapToSegmentationNode
    assert importer(labels, segmentation)
    (key,) = regions.segment_names(segmentation)
    mask = regions.segment_mask(labels, segmentation, key)
    assert mask.any()
    np.testing.assert_array_equal(mask, slicer.util.arrayFromVolume(labels))
