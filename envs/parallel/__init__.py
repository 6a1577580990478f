"""ParallelMove: every node acts in each step, for graph networks."""
