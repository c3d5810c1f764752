"""Taking whole histories in, from packages, foreign sources and backups."""
