"""Models and rules. Nothing here does I/O or knows about AWS."""
