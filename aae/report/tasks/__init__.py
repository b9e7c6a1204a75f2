"""What the report of each task says."""
