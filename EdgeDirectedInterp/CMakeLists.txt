slicerMacroBuildScriptedModule(
  NAME EdgeDirectedInterp
  SCRIPTS EdgeDirectedInterp.py
  RESOURCES Resources/Icons/EdgeDirectedInterp.png
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT EdgeDirectedInterp.py)
endif()
