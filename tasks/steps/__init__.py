"""One function a step. Each is given its settings and its inputs by name, and reads nothing else."""
