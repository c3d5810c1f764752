"""The disposable SQLite index."""
