"""Objects and storage roots of the Oxford Common File Layout, 1.0 and 1.1."""
