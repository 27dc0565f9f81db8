"""From studies to the tasks that the rules look up."""
