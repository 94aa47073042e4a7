"""The modules' own Slicer self-tests."""

from AnisotropicFilter import AnisotropicFilterTest
from EdgeDirectedInterp import EdgeDirectedInterpTest
from PartialVolumeTools import PartialVolumeToolsTest

__all__ = ["AnisotropicFilterTest", "EdgeDirectedInterpTest", "PartialVolumeToolsTest"]
