import gc
import re
import time
from pathlib import Path

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import Region
from sharpvoxel.engine.slabs import run_slab
from Testing.Benchmarks.report import Targets, seconds, table
from Testing.hosting import start_viewer
from Testing.scans import data_path

# Settings that change how a preview is cut.
VARIATIONS = {"smoothed": {"biased": True}, "directional": {"target_spacing": 0.4}}


def resident_megabytes():
    gc.collect()
    return int(re.search(r"VmRSS:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def time_method(logic, method, name, scan, **settings):
    """Preview's and Apply's seconds with resolved settings, and the preview's error by range."""
    import slicer

    from sharpvoxel.scene import preview
    from sharpvoxel.scene.nodes import volumes

    image = volumes.read_image([scan])
    resolved = method.prepare(image, method.settings(method=name, **settings), Progress())
    middle, node = image.shape[image.stack_axis] // 2, preview.add_preview_node(scan)
    box = tuple(
        slice(middle, middle + 1) if a == image.stack_axis else slice(0, n)
        for a, n in enumerate(image.shape)
    )

    def show():
        slab = run_slab(method, resolved, image, Region(), box, Progress())
        preview.show_slab(node, scan, slab)
        return slab

    shown, slab, started = seconds(show, 3), show(), time.perf_counter()
    result = logic.process(scan, **resolved[0].keywords())
    applied, grid = time.perf_counter() - started, method.grid(image, resolved[0])
    first = np.rint((np.array(slab.grid.offset) - grid.offset) / grid.step).astype(int)
    error = (
        slicer.util.arrayFromVolume(result)[tuple(map(slice, first, first + slab.grid.shape))]
        - slab.channels[0]
    )
    errors = np.array([np.sqrt(np.mean(error**2)), np.abs(error).max()]) / np.ptp(image.channels[0])
    slicer.mrmlScene.RemoveNode(node)
    for made in slicer.util.getNodesByClass("vtkMRMLVolumeNode")[1:]:
        volumes.remove_node(made)
    return shown, applied, slab.exact, errors


def row(title, shown, applied, exact, errors):
    figures = f"{1e3 * shown:.0f}", f"{1e3 * applied:.0f}", "" if exact else "approximate"
    return [title, *figures, " / ".join(f"{error:.0e}" for error in errors)]


def growth(panel):
    """Nodes and megabytes gained over 200 preview updates and 20 runs, after a few to warm up."""
    import slicer

    from sharpvoxel.scene.comparison.comparison import COMPARISON
    from sharpvoxel.scene.nodes import volumes
    from Testing.panel.scenario import pump

    def cycle():
        panel.preview_button.click()
        for step in range(10):
            logic = COMPARISON.views[1].logic
            logic.SetSliceOffset(logic.GetSliceOffset() + (3 if step % 2 else -3))
            pump(until=lambda: panel.compare.settled)
        panel.runner.apply_button.click()
        pump(until=lambda: not panel.runner.running)
        volumes.remove_node(panel.parameters.reference("Result"))
        return slicer.mrmlScene.GetNumberOfNodes(), resident_megabytes()

    states = np.array([cycle() for _ in range(24)])
    return states[-4:].min(axis=0) - states[:4].max(axis=0)


def measure():
    window = start_viewer()
    import slicer

    slicer.mrmlScene.Clear()
    scan, rows, targets = slicer.util.loadVolume(str(data_path("mr_t1_head.nii.gz"))), [], Targets()
    for module in window.modules.values():
        logic = module.panel().logic
        for index, (method, name) in enumerate((m, n) for m in logic.methods for n in m.variants):
            shown, applied, exact, errors = time_method(logic, method, name, scan)
            rows.append(row(f"`{name}`", shown, applied, exact, errors))
            if index == 0:
                targets.at_most(f"`{name}`: preview over Apply", shown / applied, 0.1, ".3f")
            if method.draft_reach is not None:
                draft = time_method(logic, method.as_draft(), name, scan)
                rows.append(row(f"`{name}`, the draft before it", *draft))
            if settings := VARIATIONS.get(name):
                title = f"`{name}` with `{next(iter(settings))}`"
                rows.append(row(title, *time_method(logic, method, name, scan, **settings)))
    nodes, megabytes = growth(window.modules["AnisotropicFilter"].panel())
    targets.at_most("Nodes gained in 200 previews and 20 runs", nodes, 0, ".0f")
    targets.at_most("Megabytes gained meanwhile (one result is 72)", megabytes, 20, ".0f")
    slicer.mrmlScene.Clear()
    return f"""## Preview

One slice of `mr_t1_head` into its node, against Apply into its node, both with resolved settings.
The aim for a preview is 100 ms. The error is the preview's against Apply's, over the range.

{table(["Method", "Preview, ms", "Apply, ms", "Marked", "Error: RMS / largest"], rows)}

{targets}
"""
