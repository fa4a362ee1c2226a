"""Compiled code. Every function here works on one STATE record and allocates nothing."""
