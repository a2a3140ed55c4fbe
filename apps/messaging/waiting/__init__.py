"""What is done to messages while they are in the queue."""
