"""Arrays, and compiled linear algebra on batches of small matrices."""
