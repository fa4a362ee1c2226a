"""Iterated local search with simulated annealing. A move changes at most two builds."""
