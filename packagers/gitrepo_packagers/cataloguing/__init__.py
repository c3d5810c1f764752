"""Correcting many objects in a spreadsheet: out, and back in."""
