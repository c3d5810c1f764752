"""Making a new version: the steps of an edit, its checks, and its commit."""
