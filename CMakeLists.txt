cmake_minimum_required(VERSION 3.16.3...3.28.0 FATAL_ERROR)

project(SharpVoxel)

# The three addresses follow from the repository's, which a catalog build passes in.
set(SHARPVOXEL_REPOSITORY "https://example.org/SharpVoxel" CACHE STRING "The repository's address")
set(EXTENSION_HOMEPAGE "${SHARPVOXEL_REPOSITORY}")
set(EXTENSION_CONTRIBUTORS "SharpVoxel contributors")
set(EXTENSION_DESCRIPTION "Removes noise from medical scans without blurring their edges.")
set(EXTENSION_ICONURL "${SHARPVOXEL_REPOSITORY}/raw/main/SharpVoxel.png")
set(EXTENSION_SCREENSHOTURLS "${SHARPVOXEL_REPOSITORY}/raw/main/docs/images/anisotropic-filter.png")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(AnisotropicFilter)

# The package without the command line and the viewer. Slicer silently leaves out any file that is
# not listed, so a test compares this list with the folder.
slicerMacroBuildScriptedModule(
  NAME SharpVoxelPackage
  SCRIPTS
    sharpvoxel/__init__.py
    sharpvoxel/errors.py
    sharpvoxel/functions.py
    sharpvoxel/image.py
    sharpvoxel/measure/__init__.py
    sharpvoxel/measure/blocks.py
    sharpvoxel/measure/noise.py
    sharpvoxel/measure/phantoms.py
    sharpvoxel/measure/quality.py
    sharpvoxel/measure/windows.py
    sharpvoxel/methods/__init__.py
    sharpvoxel/methods/diffusion/__init__.py
    sharpvoxel/methods/diffusion/apply.py
    sharpvoxel/methods/diffusion/kernels.py
    sharpvoxel/methods/diffusion/resolve.py
    sharpvoxel/methods/diffusion/settings.py
    sharpvoxel/methods/diffusion/solver.py
    sharpvoxel/methods/diffusion/stencil.py
    sharpvoxel/methods/diffusion/tuning.py
    sharpvoxel/methods/jit.py
    sharpvoxel/methods/method.py
    sharpvoxel/methods/progress.py
    sharpvoxel/methods/provenance.py
    sharpvoxel/methods/settings.py
    sharpvoxel/methods/threads.py
    sharpvoxel/panel/__init__.py
    sharpvoxel/panel/about.py
    sharpvoxel/panel/choices.py
    sharpvoxel/panel/compare.py
    sharpvoxel/panel/controls.py
    sharpvoxel/panel/fields.py
    sharpvoxel/panel/job.py
    sharpvoxel/panel/numba_setup.py
    sharpvoxel/panel/panel.py
    sharpvoxel/panel/runner.py
    sharpvoxel/scene/__init__.py
    sharpvoxel/scene/comparison.py
    sharpvoxel/scene/difference.py
    sharpvoxel/scene/logic.py
    sharpvoxel/scene/observing.py
    sharpvoxel/scene/parameters.py
    sharpvoxel/scene/results.py
    sharpvoxel/scene/run.py
    sharpvoxel/scene/samples.py
    sharpvoxel/scene/views.py
    sharpvoxel/scene/volumes.py
    sharpvoxel/version.py
  )

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
