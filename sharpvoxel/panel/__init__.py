"""The panel that the modules share, built from Slicer's qt, ctk and qMRML widgets."""
