"""What the jobs return, and how it is shown: summaries, lists, pictures, the report."""
