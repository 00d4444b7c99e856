"""Test a plan before paying for it: draw basins, solve each in full, drill, infer and count."""
