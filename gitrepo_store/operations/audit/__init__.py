"""Saying what the store holds: the formats of its files, and the four reports."""
