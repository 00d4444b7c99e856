"""The method for a model of the user's own, with no DOLFINx. docs/api.md is the reference."""
