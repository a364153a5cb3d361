"""Moving users in and out, through files."""
