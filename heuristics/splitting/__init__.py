"""Cutting a large plan into parts that can be searched apart."""
