"""Spectral elements: the reference element, the mesh and the assembly of their matrices."""
