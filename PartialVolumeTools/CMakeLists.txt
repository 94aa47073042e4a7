slicerMacroBuildScriptedModule(
  NAME PartialVolumeTools
  SCRIPTS PartialVolumeTools.py
  RESOURCES Resources/Icons/PartialVolumeTools.png
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT PartialVolumeTools.py)
endif()
