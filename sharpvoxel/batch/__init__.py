"""Files and the command line. No Slicer, no Qt."""
