"""Nesting true outlines, on plates of any shape."""
