"""What each rule of the workflow does, and the table that it writes."""
