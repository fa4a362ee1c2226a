"""A run of a search: its stages, and what each does."""
