"""Trials: a timed plan, played through with random build times and failures."""
