"""Running the searches for a job: here, on a cluster, or from an earlier plan."""
