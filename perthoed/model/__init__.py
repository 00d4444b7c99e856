"""A study's physics: its unknowns, their heat problem, and one `Simulation` of its readings."""
