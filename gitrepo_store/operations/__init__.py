"""What a store does, one operation a module."""
