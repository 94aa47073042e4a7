cmake_minimum_required(VERSION 3.16.3...3.28.0 FATAL_ERROR)

project(SharpVoxel)

# The catalog reads these addresses as text, so they are written out. `./run set-address` sets them.
set(EXTENSION_HOMEPAGE "https://example.org/SlicerSharpVoxel")
set(EXTENSION_CONTRIBUTORS "SharpVoxel contributors")
set(EXTENSION_DESCRIPTION "Removes noise from medical scans and raises their resolution without blurring edges.")
set(EXTENSION_ICONURL "https://example.org/SlicerSharpVoxel/raw/main/SharpVoxel.png")
set(EXTENSION_SCREENSHOTURLS "https://example.org/SlicerSharpVoxel/raw/main/docs/images/anisotropic-filter.png")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(AnisotropicFilter)
add_subdirectory(PartialVolumeTools)
add_subdirectory(EdgeDirectedInterp)

# The package without what only the command line and the viewer use.
file(GLOB_RECURSE package_files RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS sharpvoxel/*.py)
list(FILTER package_files EXCLUDE REGEX "^sharpvoxel/(cli/|files/|viewer/|__main__|module_folders)")
file(GLOB_RECURSE manual_files RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS docs/*)
slicerMacroBuildScriptedModule(NAME SharpVoxelPackage SCRIPTS ${package_files} RESOURCES ${manual_files})

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
