"""Bounds and proofs by prices on the parts. docs/exact.md explains the method and its words."""
