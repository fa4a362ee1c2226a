"""Lagrangian relaxation of "each part is built once", and branch and bound on top of it."""
