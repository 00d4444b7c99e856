"""A `Simulation` and `Observations` give a `Posterior`; and how well that stands up."""
