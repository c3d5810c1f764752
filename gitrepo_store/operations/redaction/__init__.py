"""Erasing one file, record or value from every version: the one exception to append-only history."""
