"""The `gitrepo` command."""
