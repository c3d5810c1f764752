"""A folder for each package format. `base.py` has the contract, and `registry.py` lists the readers and writers."""
