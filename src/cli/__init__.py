"""The `userdir` command. It is not part of the Lambda artifact."""
