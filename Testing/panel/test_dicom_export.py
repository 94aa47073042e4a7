"""A series goes in and out through Slicer's own DICOM module, which the viewer does not have."""

import unittest

import numpy as np
import slicer

from Testing.panel.scenario import NOISY, Scenario

HAS_EXPORT = hasattr(getattr(slicer, "modules", None), "createdicomseries")
SHARED = {
    "PatientID": "case 7",
    "StudyInstanceUID": "1.2.4",
    "FrameOfReferenceUID": "1.2.5",
    "Modality": "MR",
}


@unittest.skipUnless(HAS_EXPORT, "DICOM export is in desktop Slicer only")
class DicomExportTest(Scenario):
    def import_series(self):
        from DICOMLib import DICOMUtils

        from Testing.files.dicom_files import dataset_of, save

        for index, pixels in enumerate(NOISY):
            dataset = dataset_of(pixels, ImagePositionPatient=[1, 2, 2 * index], **SHARED)
            save(dataset, self.folder / "in" / f"{index:03}.dcm")
        database = self.enterContext(DICOMUtils.TemporaryDICOMDatabase(str(self.folder / "db")))
        DICOMUtils.importDicom(str(self.folder / "in"), database)
        return slicer.mrmlScene.GetNodeByID(DICOMUtils.loadSeriesByUID(["1.2.3"])[0])

    def export(self, node):
        """Fills the tags from the hierarchy, as Slicer's export dialog does."""
        import pydicom
        from DICOMScalarVolumePlugin import DICOMScalarVolumePluginClass

        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        item, plugin = hierarchy.GetItemByDataNode(node), DICOMScalarVolumePluginClass()
        (exportable,) = plugin.examineForExport(item)
        exportable.directory = str(self.folder / "out")
        while item != hierarchy.GetSceneItemID():
            for name in hierarchy.GetItemAttributeNames(item):
                if name.startswith("DICOM."):
                    value = hierarchy.GetItemAttribute(item, name)
                    exportable.setTag(name.removeprefix("DICOM."), value)
            item = hierarchy.GetItemParent(item)
        self.assertEqual(plugin.export([exportable]), "")
        return [pydicom.dcmread(path) for path in sorted(self.folder.glob("out/*/*.dcm"))]

    def test_a_result_is_exported_as_a_new_series_of_the_same_study(self):
        self.pick(self.import_series())
        slices = self.export(self.apply())
        self.assertEqual({name: slices[0][name].value for name in SHARED}, SHARED)
        self.assertNotEqual(slices[0].SeriesInstanceUID, "1.2.3")
        self.assertEqual(slices[0].SeriesDescription, self.result.GetName())
        np.testing.assert_allclose(slices[-1].ImagePositionPatient, [1, 2, 2 * len(NOISY) - 2])
        stored = [dataset.pixel_array for dataset in slices]
        np.testing.assert_allclose(stored, slicer.util.arrayFromVolume(self.result), atol=1)
