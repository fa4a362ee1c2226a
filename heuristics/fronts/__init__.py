"""The search for the front between tardiness and makespan."""
