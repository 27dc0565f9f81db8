"""What each engine of a study does for one point."""
