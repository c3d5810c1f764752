"""The operator's care of a store: making, verifying and compacting it."""
