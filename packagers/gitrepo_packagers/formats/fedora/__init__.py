"""Fedora 3 objects in any serialisation, and how they become histories."""
