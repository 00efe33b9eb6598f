"""The `knotwise` command."""
