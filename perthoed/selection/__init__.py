"""Sensor selection: the paper's greedy, an exchange search, and enumeration, under constraints."""
