"""The functions that `sharpvoxel` exports, on arrays and on SimpleITK and nibabel images."""
