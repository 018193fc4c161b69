"""The entry points. Asking for one imports that handler alone, which keeps cold starts short.

functions-framework --source functions/main.py --target stripe_webhook
"""

import gc

from supabill import handlers


def __getattr__(name: str) -> object:
    if name not in handlers.ENTRY_POINTS:
        raise AttributeError(name)
    # What imports make lives for good, so looking for garbage in it only slows the start.
    gc.disable()
    try:
        return handlers.load(name)
    finally:
        gc.freeze()
        gc.enable()
