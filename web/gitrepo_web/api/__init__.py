"""The API under /api/: the methods of `Store` as JSON, uploads by tus, and the description of both."""
