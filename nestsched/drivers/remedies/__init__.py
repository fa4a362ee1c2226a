"""Changes to a shop, and trials of what each would gain."""
