"""What was or will be measured: readings, logs and cores, with their errors."""
