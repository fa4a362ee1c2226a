"""The model, the timing rule and the checker, in plain Python."""
