"""Time per Python function on the emulated Pico, taken by the emulator at no cost to the board."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tools.pico.emulator import Pico

# Prints the address and name of every function that a module or a class can reach.
LIST_FUNCTIONS = """
def _list():
    import sys, array, builtins, gc, hashlib, machine, math, struct, time
    def show(owner, prefix, deeper):
        for name, item in list(owner.__dict__.items()):
            if callable(item):
                print(id(item), prefix + name)
                if deeper and isinstance(item, type):
                    show(item, name + '.', False)
    show(builtins, '', True)
    show(machine.UART, 'stream.', False)
    for module in (array, gc, hashlib, machine, math, struct, time):
        show(module, module.__name__ + '.', True)
    for module in list(sys.modules.values()) + [__import__('__main__')]:
        show(module, '', True)
_list()
"""


@dataclass
class Call:
    """All the calls of one function from one place in the call tree."""

    name: str
    calls: int
    total_us: float
    worst_us: float
    children: list["Call"]

    @property
    def own_us(self) -> float:
        return self.total_us - sum(child.total_us for child in self.children)

    def find(self, name: str) -> Iterator["Call"]:
        for child in self.children:
            yield from [child] if child.name == name else child.find(name)

    def lines(self, per: int, floor_us: float = 5, depth: int = 0) -> Iterator[str]:
        """The tree below this call, with times divided by `per`, leaving out what is under the floor."""
        if depth == 0:
            yield f"{'total us':>9} {'own us':>8} {'calls':>7} {'worst us':>9}  function"
        for child in self.children:
            if child.total_us / per >= floor_us:
                yield (
                    f"{child.total_us / per:9.1f} {child.own_us / per:8.1f} {child.calls / per:7.2f} "
                    f"{child.worst_us:9.0f}  {'  ' * depth}{child.name}"
                )
                yield from child.lines(per, floor_us, depth + 1)


def function_names(pico: Pico) -> dict[int, str]:
    """Needs the raw REPL, and no reset since the profile was taken."""
    names: dict[int, str] = {}
    for line in pico.execute(LIST_FUNCTIONS).splitlines():
        address, name = line.split()
        names.setdefault(int(address), name)
    return names


def name_tree(tree: dict[str, Any], names: dict[int, str]) -> Call:
    return Call("", 0, 0, 0, _merge(tree["children"], names))


def _unwrapped(nodes: list[dict[str, Any]], names: dict[int, str]) -> Iterator[dict[str, Any]]:
    """A bound method or a closure has no name, and stands for the one function that it calls."""
    for node in nodes:
        if node["id"] not in names and len(node["children"]) == 1:
            yield from _unwrapped(node["children"], names)
        else:
            yield node


def _merge(nodes: list[dict[str, Any]], names: dict[int, str]) -> list[Call]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for node in _unwrapped(nodes, names):
        groups.setdefault(names.get(node["id"], "?"), []).append(node)
    calls = [
        Call(
            name,
            sum(node["calls"] for node in group),
            sum(node["total_us"] for node in group),
            max(node["worst_us"] for node in group),
            _merge([child for node in group for child in node["children"]], names),
        )
        for name, group in groups.items()
    ]
    return sorted(calls, key=lambda call: -call.total_us)
