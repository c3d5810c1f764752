"""One description of a work, from records in any of the usual vocabularies. Each has a module here."""
