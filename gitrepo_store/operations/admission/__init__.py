"""What new content must pass before it is stored: it was not redacted, and the scanner finds nothing in it."""
