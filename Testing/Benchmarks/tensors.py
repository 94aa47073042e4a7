from sharpvoxel.checks.evidence import Case
from sharpvoxel.checks.trials import TENSORS
from sharpvoxel.compute.progress import Progress
from sharpvoxel.files.reading import read_scan
from sharpvoxel.methods.interpolation import METHOD
from Testing.Benchmarks.report import table
from Testing.scans import data_path


def measure():
    scan, rows = read_scan(data_path("dwi_brain.nrrd")), {}
    for name in METHOD.variants:
        case = Case(
            scan.frames()[0], [METHOD], METHOD.settings(method=name), gradients=scan.gradients
        )
        header, *found = TENSORS.compute(case, Progress()).rows()
        rows |= {row[0]: row for row in found}
    return f"""## Diffusion tensors

`dwi_brain` with half the matrix in k-space and restored, inside the head. OVL is 1 where
the tensors' axes agree.

{table(header, rows.values())}
"""
