"""The subset dynamic programme."""
