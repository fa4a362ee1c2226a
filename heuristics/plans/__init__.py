"""Plans in compiled form, and the kernels on them that both searches need."""
