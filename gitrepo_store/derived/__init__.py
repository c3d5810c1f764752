"""What a stored version means: its fields, relations, validity, policies and record."""
