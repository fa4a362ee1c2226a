"""The builds that pins ask for, whether they can be kept, and what they cost."""
