"""The searches: iterated local search and NSGA-II, over compiled kernels."""
