"""Large neighbourhood search: ruin and recreate on lots, which are the copies of a line in one build."""
