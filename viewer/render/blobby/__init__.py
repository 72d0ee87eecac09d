"""Spheres melted into one skin, after Blinn's "A Generalization of Algebraic Surface Drawing"."""
