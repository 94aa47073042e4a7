"""Writes small DICOM series."""

import numpy as np
import pydicom

STORED = np.random.default_rng(0).integers(1000, size=(5, 12, 10)).astype("u2")
CLASSES = {"MR": pydicom.uid.MRImageStorage, "CT": pydicom.uid.CTImageStorage}


def dataset_of(pixels, modality="MR", **attributes):
    dataset = pydicom.Dataset()
    dataset.set_pixel_data(np.asarray(pixels, "u2"), "MONOCHROME2", 16)
    usual = {
        "SOPClassUID": CLASSES.get(modality, pydicom.uid.SecondaryCaptureImageStorage),
        "SeriesInstanceUID": "1.2.3",
        "SeriesNumber": 1,
        "PatientName": "Doe^Jane",
        "PatientWeight": 61,
        "InstitutionName": "Doe Clinic",
        "Modality": modality,
        "ImageType": ["ORIGINAL", "PRIMARY", "M"],
        "ImagePositionPatient": [1, 2, 0],
        "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        "PixelSpacing": [0.5, 0.8],
        "SliceThickness": 2,
    }
    dataset.update({k: v for k, v in (usual | attributes).items() if v is not None})
    return dataset


def save(dataset, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return path


def write_volume(folder, time=0, heights=(0, 3, 6, 9, 12), **attributes):
    """Its voxels are STORED + time. Returns its files."""
    files = []
    for index, height in enumerate(heights):
        count = len(list(folder.glob("*"))) + 1
        own = {"InstanceNumber": count, "ImagePositionPatient": [1, 2, height]}
        dataset = dataset_of(STORED[index] + np.uint16(time), **own | attributes)
        files.append(save(dataset, folder / f"{count:03}.dcm"))
    return files
