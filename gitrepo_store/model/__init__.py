"""Plain values: no disk, no git."""
