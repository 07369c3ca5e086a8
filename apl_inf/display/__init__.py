"""Turning values into text."""
