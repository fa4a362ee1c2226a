"""Rectangles on a plate. This package knows nothing of machines or time."""
