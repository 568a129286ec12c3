"""Keeps MicroPython's garbage collection short enough to fit between two outputs.

The collector marks depth first with a stack of 64 entries. If that overflows it goes over the whole
heap a second time, which on a Pico takes 11 ms more. Entered at the top, the firmware overflows it;
entered at the leaves, it does not. The order of marking changes nothing but the time taken.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _add_with_imports(name: str, seen: "set[str]", order: "list[Any]") -> None:
    if name in seen or name not in sys.modules:
        return
    seen.add(name)
    for item in sys.modules[name].__dict__.values():
        if isinstance(item, type(sys)):
            _add_with_imports(item.__name__, seen, order)
        elif isinstance(item, type):
            _add_with_imports(getattr(item, "__module__", ""), seen, order)
        elif hasattr(item, "__globals__"):
            _add_with_imports(item.__globals__["__name__"], seen, order)
    order.append(sys.modules[name])


def _leaves_first(objects: "tuple[Any, ...]") -> "Any":
    """A chain of pairs. Each pair's second half is marked to its end before the next pair is looked at."""
    order: "list[Any]" = []
    seen: "set[str]" = set()
    for name in sys.modules:
        _add_with_imports(name, seen, order)
    chain = None
    for item in reversed(order + list(objects)):
        chain = (chain, item)
    return chain


def run_in_order(function: "Callable[[], None]", *objects: "Any") -> None:
    """While `function` runs, the modules are marked first, then each of `objects`, then all else.

    Marking starts from the locals of the innermost `eval`.
    """
    eval("function()", {"function": function}, {"order": _leaves_first(objects)})
