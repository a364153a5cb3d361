"""The Lambda entry points. HTTP ends here."""

from handlers import startup

# Here, because it must come before either handler's imports.
startup.begin()
