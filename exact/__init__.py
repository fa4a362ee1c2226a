"""Lower bounds and proofs: Lagrangian relaxation, a dynamic programme over subsets, and MILPs."""
