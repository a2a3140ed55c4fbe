class StartupError(Exception):
    """Something could not be started. The message says why, and what to do."""
