"""What a study file says, and the table of its results."""
