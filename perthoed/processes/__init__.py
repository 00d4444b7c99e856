"""MPI ranks, their launch, child processes, and the progress that they show."""
