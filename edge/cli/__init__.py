"""The `fecg` command: one file a sub-command."""
