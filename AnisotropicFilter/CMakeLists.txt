slicerMacroBuildScriptedModule(
  NAME AnisotropicFilter
  SCRIPTS AnisotropicFilter.py
  RESOURCES Resources/Icons/AnisotropicFilter.png
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT AnisotropicFilter.py)
endif()
