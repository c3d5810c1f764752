"""FOXML: one XML document with all of an object."""
