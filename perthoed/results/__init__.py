"""Frozen, typed results, with the names of result.json. docs/outputs.md explains each.

`parts` holds the pieces, `kinds` one class per command, and `storage` alone knows the file.
"""
