"""Keeps MicroPython's garbage collection short enough to fit between two outputs.

Nothing here changes what the firmware computes, only how long it takes.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Allocation is slow among the small holes between live objects, and after a collection it starts at the
# bottom of the heap. This keeps a clear stretch there, for the tick that follows.
gc.collect()
_clearing = [bytearray(6144)]


def open_clearing() -> None:
    """Call once all that lasts has been allocated."""
    _clearing.clear()


def top() -> int:
    """The address at which an RP2's heap ends, and 0 on a port whose heap may be in several parts."""
    if "rp2" not in sys.platform:
        return 0
    # The path is among the first things allocated.
    return id(sys.path) + gc.mem_alloc() + gc.mem_free()  # type: ignore[attr-defined]


def frontier(one: float = 1.0) -> int:
    """The lowest free address, which is where a new float goes. Counting the free heap would take 7 ms."""
    return id(one + one)


def forget_tables() -> None:
    """Free the tables and code that only building a loop needs. No second one can be built."""
    del sys.modules["blimpboard.link.mavlink"].Parser
    for package in ("blimpcore", "blimpboard"):
        del sys.modules[package + ".settings"]
        delattr(sys.modules[package], "settings")
    for name, module in sys.modules.items():
        for item in module.__dict__.values() if name.startswith("blimpboard.") else ():
            if isinstance(item, type) and getattr(item, "__module__", "") == name:
                for method in ("__init__", "_connect", "_open_link", "handlers", "restore"):
                    if method in item.__dict__:
                        # Deleting it would leave the function in its slot, where the collector still sees it.
                        setattr(item, method, None)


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
    chain: "Any" = None
    for item in reversed(order + list(objects)):
        chain = (chain, item)
    return chain


def run_in_order(function: "Callable[[], None]", *objects: "Any") -> None:
    """While `function` runs, the modules are marked first, then each of `objects`, then all else.

    The collector marks depth first, from the locals of the innermost `eval`, with a stack of 64 entries.
    If that overflows it goes over the whole heap again, which on a Pico doubles its time. Entered at the
    top, the firmware overflows it; entered at the leaves, it does not.
    """
    eval("function()", {"function": function}, {"order": _leaves_first(objects)})
