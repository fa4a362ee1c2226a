"""Matplotlib pictures. They use no global pyplot state."""
