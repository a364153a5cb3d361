"""The commands: options in, output out. The work is done elsewhere."""
