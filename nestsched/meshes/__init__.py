"""Mesh files in, their orientations, and build files out. It is loaded only where there are meshes."""
