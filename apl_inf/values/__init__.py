"""What APL computes with: scalars, finite arrays, lazy arrays and functions."""
