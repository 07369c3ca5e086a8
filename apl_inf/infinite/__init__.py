"""The few kinds of lazy array that every primitive's rule for infinite axes is built from."""
