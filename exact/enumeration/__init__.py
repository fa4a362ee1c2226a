"""Enumeration by reduced cost: all builds and sequences that a better schedule could have, then joined."""
