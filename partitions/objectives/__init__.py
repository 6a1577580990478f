"""What a partition is judged by. Each built-in objective is one file, and a line in `registry.py`."""
