"""Bringing back what was damaged, lost or purged."""
