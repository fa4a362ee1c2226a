"""Many jobs at once, set side by side."""
