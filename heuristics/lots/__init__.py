"""The compiled ruin and recreate, which works on lots: copies of one part that share a build."""
