"""Running suites of instances, and holding the results against reference values."""
