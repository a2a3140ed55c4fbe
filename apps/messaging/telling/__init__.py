"""A message as the API, events and logs show it."""
