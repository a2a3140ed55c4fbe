"""What people write, and what follows from it."""
