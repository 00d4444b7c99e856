"""Surfaces, voxels or a user's mesh become one checked, layered mesh, with points in it."""
