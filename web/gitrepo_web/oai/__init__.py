"""OAI-PMH 2.0, over the public view."""
