"""The Lambda entry points. HTTP ends here."""
