"""A result's files, 3D scene, charts, HTML report and closing summary.

Start with `files`, which writes a result's folder, and `loading`, which reads one back.
"""
