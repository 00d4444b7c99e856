"""Builders and dense formulas that several test files share."""
