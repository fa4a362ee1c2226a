"""What users ask for. A job composes steps, and never calls another job."""
