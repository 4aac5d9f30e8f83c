"""Searches for ground states."""
