"""The fixed benchmark: tracks of tasks, their scores, and the shipped results."""
