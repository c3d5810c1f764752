"""SWORD 2, by which journal platforms and publication routers deposit."""
