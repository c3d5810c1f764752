"""The import pipeline, which is the same for every format."""
