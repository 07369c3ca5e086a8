"""What a computation runs in: settings, the session, random numbers and limits."""
