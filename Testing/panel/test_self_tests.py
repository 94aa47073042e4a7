"""The modules' own Slicer self-tests."""

from AnisotropicFilter import AnisotropicFilterTest

__all__ = ["AnisotropicFilterTest"]
