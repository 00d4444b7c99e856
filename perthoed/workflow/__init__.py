"""`Study`, and its stages. Each stage takes its inputs and returns its result; none keeps state."""
