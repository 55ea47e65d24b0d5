"""Asks the binary what it offers. The recording and the tests ask in the same way, and the tests compare."""


def missing(old, new):
    """Returns what `old` has and `new` lacks. Both map names to lists."""
    lacking = {name: sorted(set(items) - set(new.get(name, ()))) for name, items in old.items()}
    return {name: items for name, items in lacking.items() if items or name not in new}
