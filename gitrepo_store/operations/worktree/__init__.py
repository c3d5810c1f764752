"""Folders on the user's computer: checking a version out, and reading files in."""
