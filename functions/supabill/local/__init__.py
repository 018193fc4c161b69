"""The laptop stack. Never deployed."""


class StackError(Exception):
    """The stack cannot start. The message says why, and what to do."""
