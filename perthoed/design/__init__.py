"""A `Posterior` and candidates give boreholes, and what they are worth."""
