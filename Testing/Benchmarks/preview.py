import gc
import re
import time
from pathlib import Path

import numpy as np

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import Region
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.records.presets import Step
from Testing.Benchmarks.report import Targets, seconds, short, table, time_ratio
from Testing.hosting import start_viewer
from Testing.scans import data_path

# Settings that change how a preview is cut.
VARIATIONS = {"smoothed": {"biased": True}, "directional": {"target_spacing": 0.4}}
# A scan of each other type, its code, and the methods that the panels start on for it.
DEFAULTS = {
    "ct_abdomen.nrrd": ("CT", ("adaptive", "refined", "directional")),
    "pet_fdg_body.nrrd": ("PT", ("adaptive", "deconvolution", "directional")),
    "us_muscle_bone_sweep.mha": ("US", ("eead", "refined", "directional")),
    "dwi_brain.nrrd": ("MR", ("adaptive", "refined", "fourier")),
}


def resident_megabytes():
    gc.collect()
    return int(re.search(r"VmRSS:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def remove_results():
    import slicer

    from sharpvoxel.scene.nodes import volumes

    for made in slicer.util.getNodesByClass("vtkMRMLVolumeNode")[1:]:
        volumes.remove_node(made)


def time_previews(method, scan, settings):
    """The resolved settings, and the seconds and the slab of any draft and of the preview."""
    from sharpvoxel.scene import preview
    from sharpvoxel.scene.nodes import volumes

    image = volumes.view_image([scan])
    resolved = method.prepare(image, method.settings.from_keywords(settings), Progress())
    middle, node = image.shape[image.stack_axis] // 2, preview.add_preview_node(scan)
    box = tuple(
        slice(middle, middle + 1) if a == image.stack_axis else slice(0, n)
        for a, n in enumerate(image.shape)
    )

    def show(stage):
        slab = run_slab(stage, resolved, image, Region(), box, Progress())
        preview.show_slab(node, scan, slab)
        return slab

    stages = [method.as_draft(), method] if method.draft_reach is not None else [method]
    if method.draft_settings is None and show(stages[0]).exact:
        del stages[1:]
    return resolved, [(seconds(lambda stage=stage: show(stage)), show(stage)) for stage in stages]


def first_pictures(targets):
    import slicer

    from sharpvoxel.panel.running.job import Job
    from Testing.panel.scenario import pump

    for name, (code, variants) in DEFAULTS.items():
        slicer.mrmlScene.Clear()
        scan, row = slicer.util.loadVolume(str(data_path(name))), [short(name)]
        pump(until=lambda: not Job.any_alive())
        for variant in variants:
            settings = {"method": variant, "modality": code}
            settings |= {"fwhm": 7} if variant == "deconvolution" else {}
            _, shown = time_previews(Step.from_keywords(settings).method, scan, settings)
            row.append(f"`{variant}` {1e3 * shown[0][0]:.0f}")
            targets.check_at_most(f"`{variant}` on {name}: first picture", 1e3 * shown[0][0], 100)
        yield row


def time_method(logic, method, scan, /, **settings):
    """Apply's seconds, then of the draft and the preview: seconds, exactness and error by range."""
    import slicer

    from sharpvoxel.scene.nodes import volumes

    image, (resolved, shown) = volumes.view_image([scan]), time_previews(method, scan, settings)
    started = time.perf_counter()
    whole = slicer.util.arrayFromVolume(logic.process(scan, **resolved[0].keywords()))
    applied, grid, pictures = time.perf_counter() - started, method.grid(image, resolved[0]), []
    for time_taken, slab in shown:
        first = np.rint((np.array(slab.grid.offset) - grid.offset) / grid.step).astype(int)
        error = whole[tuple(map(slice, first, first + slab.grid.shape))] - slab.channels[0]
        errors = np.array([np.sqrt(np.mean(error**2)), np.abs(error).max()])
        pictures.append((time_taken, slab.exact, errors / np.ptp(image.channels[0])))
    remove_results()
    return applied, pictures


def rows_of(title, applied, pictures):
    titles = [f"{title}, the draft before it", title][-len(pictures) :]
    return [
        [
            name,
            f"{1e3 * shown:.0f}",
            f"{1e3 * applied:.0f}",
            "" if exact else "approximate",
            " / ".join(f"{error:.0e}" for error in errors),
        ]
        for name, (shown, exact, errors) in zip(titles, pictures, strict=True)
    ][::-1]


def node_overhead(logic, scan):
    """From node to node, over the bare call on the same voxels."""
    import slicer

    voxels, spacing = slicer.util.arrayFromVolume(scan), scan.GetSpacing()[::-1]
    ratio, _times = time_ratio(
        lambda: logic.process(scan, method="smoothed"),
        lambda: sv.diffuse(voxels, spacing=spacing, method="smoothed"),
        rounds=3,
    )
    remove_results()
    return ratio


def longest_stall(panel):
    """The longest that the main thread is held in an Apply, and the whole run, in seconds."""
    import slicer

    moments = [time.perf_counter()]
    panel.runner.apply_button.click()
    moments.append(time.perf_counter())
    while panel.runner.running or not panel.compare.settled:
        slicer.app.processEvents()
        moments.append(time.perf_counter())
    remove_results()
    return np.diff(moments).max(), moments[-1] - moments[0]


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


def measure(name="mr_t1_head.nii.gz"):
    window = start_viewer()
    import slicer

    from sharpvoxel.panel.running.job import Job
    from Testing.panel.scenario import pump

    slicer.mrmlScene.Clear()
    scan, rows, targets = slicer.util.loadVolume(str(data_path(name))), [], Targets()
    pump(until=lambda: not Job.any_alive())
    for module in window.modules.values():
        panel = module.panel()
        for method, variant in ((m, v) for m in panel.logic.methods for v in m.variants):
            if not method.works_alone or method.name == "deconvolution":  # neither suits this scan
                continue
            applied, pictures = time_method(panel.logic, method, scan, method=variant)
            rows += rows_of(f"`{variant}`", applied, pictures)
            if variant == panel.parameters.recommended():
                targets.check_at_most(f"`{variant}`: first picture", 1e3 * pictures[0][0], 100)
            if variant == "refined":
                share = pictures[0][0] / applied
                targets.check_at_most("`refined`: first picture over Apply", share, 0.01)
            if settings := VARIATIONS.get(variant):
                timed = time_method(panel.logic, method, scan, method=variant, **settings)
                rows += rows_of(f"`{variant}` with `{next(iter(settings))}`", *timed)
    denoising = window.modules["AnisotropicFilter"].panel()
    overhead = node_overhead(denoising.logic, scan)
    targets.at_most("`smoothed`: node to node over the bare call", overhead, 1.6)
    denoising.choices.method.choose("smoothed")
    nodes, megabytes = growth(denoising)
    targets.at_most("Nodes gained in 200 previews and 20 runs", nodes, 0, ".0f")
    targets.at_most("Megabytes gained meanwhile (one result is 72)", megabytes, 20, ".0f")
    window.select("PartialVolumeTools")
    pump(until=lambda: not Job.any_alive())
    stall, run = longest_stall(window.modules["PartialVolumeTools"].panel())
    title = f"Longest stall ({1e3 * stall:.0f} ms) over an Apply of `refined` ×2"
    targets.at_most(title, stall / run, 0.05, ".3f")
    others = table(["Scan", *window.modules], first_pictures(targets))
    slicer.mrmlScene.Clear()
    return f"""## Preview

One slice of `mr_t1_head` into its node, against Apply into its node, both with resolved settings.
The error is the preview's against Apply's, over the range. A stall is the time between two turns
of the event loop, from the click on Apply until the result is in its views.

{table(["Method", "Preview, ms", "Apply, ms", "Marked", "Error: RMS / largest"], rows)}

The first picture of each module's default on other types of scan, in ms:

{others}

{targets}
"""
