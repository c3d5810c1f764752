"""A CSV file that lists folders with their metadata."""
