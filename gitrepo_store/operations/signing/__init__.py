"""Signing revisions, and checking them against keys from outside the store."""
