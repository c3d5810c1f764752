"""Our archival package: one zip that is a BagIt bag, a DSpace AIP and the full history."""
