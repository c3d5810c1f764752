"""Backups: an AIP for each object, with what the store knows besides, in a folder or at an fsspec URL."""
