"""The sparse recursion: it lists all builds, then all sequences, that the prices leave a chance, and joins them."""
