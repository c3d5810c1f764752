"""What a store does, in a folder for each kind of work."""
