"""Polygon meshes from OBJ, STL and PLY files.

The readers are strict: a bad number or a file cut short is refused, and never gives part of a mesh.
"""
