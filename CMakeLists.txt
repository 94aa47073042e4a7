cmake_minimum_required(VERSION 3.16.3...3.28.0 FATAL_ERROR)

project(SharpVoxel)

# The three addresses follow from the one in the catalog entry.
file(READ "${CMAKE_CURRENT_SOURCE_DIR}/SharpVoxel.json" catalog_entry)
string(REGEX MATCH [["scm_url": "([^"]*)"]] scm_url "${catalog_entry}")
string(REGEX REPLACE [[\.git$]] "" SHARPVOXEL_REPOSITORY "${CMAKE_MATCH_1}")
if(NOT SHARPVOXEL_REPOSITORY)
  set(SHARPVOXEL_REPOSITORY "https://example.org/SharpVoxel")
endif()
set(EXTENSION_HOMEPAGE "${SHARPVOXEL_REPOSITORY}")
set(EXTENSION_CONTRIBUTORS "SharpVoxel contributors")
set(EXTENSION_DESCRIPTION "Removes noise from medical scans and raises their resolution without blurring edges.")
set(EXTENSION_ICONURL "${SHARPVOXEL_REPOSITORY}/raw/main/SharpVoxel.png")
set(EXTENSION_SCREENSHOTURLS "${SHARPVOXEL_REPOSITORY}/raw/main/docs/images/anisotropic-filter.png")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(AnisotropicFilter)
add_subdirectory(PartialVolumeTools)
add_subdirectory(EdgeDirectedInterp)

# The package without the command line and the viewer. Slicer silently leaves out any file that is
# not listed, so a test compares this list with the folder.
slicerMacroBuildScriptedModule(
  NAME SharpVoxelPackage
  SCRIPTS
    sharpvoxel/__init__.py
    sharpvoxel/checks/__init__.py
    sharpvoxel/checks/curves.py
    sharpvoxel/checks/evidence.py
    sharpvoxel/checks/figures.py
    sharpvoxel/checks/trials.py
    sharpvoxel/drafts.py
    sharpvoxel/errors.py
    sharpvoxel/functions.py
    sharpvoxel/headers.py
    sharpvoxel/i18n.py
    sharpvoxel/image.py
    sharpvoxel/measure/__init__.py
    sharpvoxel/measure/blocks.py
    sharpvoxel/measure/channel_noise.py
    sharpvoxel/measure/noise.py
    sharpvoxel/measure/phantoms.py
    sharpvoxel/measure/quality.py
    sharpvoxel/measure/tensors.py
    sharpvoxel/measure/windows.py
    sharpvoxel/methods/__init__.py
    sharpvoxel/methods/bidirectional_flow/__init__.py
    sharpvoxel/methods/bidirectional_flow/apply.py
    sharpvoxel/methods/bidirectional_flow/kernels.py
    sharpvoxel/methods/bidirectional_flow/settings.py
    sharpvoxel/methods/despeckling/__init__.py
    sharpvoxel/methods/despeckling/apply.py
    sharpvoxel/methods/despeckling/kernels.py
    sharpvoxel/methods/despeckling/resolve.py
    sharpvoxel/methods/despeckling/sector.py
    sharpvoxel/methods/despeckling/settings.py
    sharpvoxel/methods/despeckling/solver.py
    sharpvoxel/methods/diffusion/__init__.py
    sharpvoxel/methods/diffusion/apply.py
    sharpvoxel/methods/diffusion/face_kernel.py
    sharpvoxel/methods/diffusion/kernels.py
    sharpvoxel/methods/diffusion/resolve.py
    sharpvoxel/methods/diffusion/settings.py
    sharpvoxel/methods/diffusion/solver.py
    sharpvoxel/methods/diffusion/stencil.py
    sharpvoxel/methods/diffusion/tuning.py
    sharpvoxel/methods/enlargement.py
    sharpvoxel/methods/holes.py
    sharpvoxel/methods/interpolation/__init__.py
    sharpvoxel/methods/interpolation/apply.py
    sharpvoxel/methods/interpolation/columns.py
    sharpvoxel/methods/interpolation/directional.py
    sharpvoxel/methods/interpolation/directional_kernels.py
    sharpvoxel/methods/interpolation/nedi.py
    sharpvoxel/methods/interpolation/nedi_kernels.py
    sharpvoxel/methods/interpolation/resolve.py
    sharpvoxel/methods/interpolation/settings.py
    sharpvoxel/methods/jit.py
    sharpvoxel/methods/lanes.py
    sharpvoxel/methods/memory.py
    sharpvoxel/methods/method.py
    sharpvoxel/methods/mixture/__init__.py
    sharpvoxel/methods/mixture/apply.py
    sharpvoxel/methods/mixture/classes.py
    sharpvoxel/methods/mixture/estimates.py
    sharpvoxel/methods/mixture/kernels.py
    sharpvoxel/methods/mixture/lattice.py
    sharpvoxel/methods/mixture/resolve.py
    sharpvoxel/methods/mixture/settings.py
    sharpvoxel/methods/planes.py
    sharpvoxel/methods/presets.py
    sharpvoxel/methods/progress.py
    sharpvoxel/methods/provenance.py
    sharpvoxel/methods/resampling.py
    sharpvoxel/methods/reverse_diffusion/__init__.py
    sharpvoxel/methods/reverse_diffusion/apply.py
    sharpvoxel/methods/reverse_diffusion/flow_kernels.py
    sharpvoxel/methods/reverse_diffusion/kernels.py
    sharpvoxel/methods/reverse_diffusion/resolve.py
    sharpvoxel/methods/reverse_diffusion/settings.py
    sharpvoxel/methods/reverse_diffusion/solver.py
    sharpvoxel/methods/series.py
    sharpvoxel/methods/settings.py
    sharpvoxel/methods/threads.py
    sharpvoxel/methods/tile_kernels.py
    sharpvoxel/methods/tiles.py
    sharpvoxel/methods/vector_math.py
    sharpvoxel/panel/__init__.py
    sharpvoxel/panel/about.py
    sharpvoxel/panel/checking.py
    sharpvoxel/panel/choices.py
    sharpvoxel/panel/compare.py
    sharpvoxel/panel/controls.py
    sharpvoxel/panel/fields.py
    sharpvoxel/panel/job.py
    sharpvoxel/panel/link.py
    sharpvoxel/panel/numba_setup.py
    sharpvoxel/panel/panel.py
    sharpvoxel/panel/previewer.py
    sharpvoxel/panel/reuse.py
    sharpvoxel/panel/runner.py
    sharpvoxel/panel/stage.py
    sharpvoxel/panel/warm_up.py
    sharpvoxel/scene/__init__.py
    sharpvoxel/scene/arrangements.py
    sharpvoxel/scene/comparison.py
    sharpvoxel/scene/evidence.py
    sharpvoxel/scene/kinds.py
    sharpvoxel/scene/logic.py
    sharpvoxel/scene/observing.py
    sharpvoxel/scene/parameters.py
    sharpvoxel/scene/preview.py
    sharpvoxel/scene/regions.py
    sharpvoxel/scene/results.py
    sharpvoxel/scene/run.py
    sharpvoxel/scene/samples.py
    sharpvoxel/scene/sequences.py
    sharpvoxel/scene/views.py
    sharpvoxel/scene/volumes.py
    sharpvoxel/text_files.py
    sharpvoxel/version.py
  )

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
