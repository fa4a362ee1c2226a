"""One run of an engine, from an instance to a checked result. Jobs share these."""
