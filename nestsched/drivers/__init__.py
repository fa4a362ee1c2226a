"""What drives the engines for the jobs: a search, a proof, a repair, and their settings and controls."""
