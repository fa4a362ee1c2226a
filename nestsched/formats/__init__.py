"""The file formats, both ways: bytes and text, JSON, the literature's format, tables."""
