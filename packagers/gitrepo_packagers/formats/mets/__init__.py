"""Our own METS package, and what it shares with the AIP."""
