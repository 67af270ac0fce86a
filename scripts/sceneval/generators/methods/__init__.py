"""One file or folder a method, and nothing else."""
