"""Threads, Ctrl-C and the progress line; plain Python."""
