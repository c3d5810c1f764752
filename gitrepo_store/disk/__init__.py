"""Git and file-system mechanics."""
