"""Reading and writing the formats of docs/formats.md."""
