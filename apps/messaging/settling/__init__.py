"""What Meta's word, or its silence, does to a message and its money."""
