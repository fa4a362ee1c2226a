"""Carrying a plan forward to a later moment: what has happened, what is left, and what stays."""
