"""Choosing an exact method, and running it by turns with the search."""
