"""The entry points. Asking for one imports that handler alone, which keeps cold starts short.

functions-framework --source functions/main.py --target stripe_webhook
"""

from supabill import handlers


def __getattr__(name: str) -> object:
    if name not in handlers.ENTRY_POINTS:
        raise AttributeError(name)
    return handlers.load(name)
