import importlib
import pkgutil

import blimpboard
import blimpcore
from tools.pico.measure import POSE_PATH
from tools.pico.profile import name_tree


def test_the_functions_that_the_benchmark_follows_a_pose_through_exist():
    """It finds them by name, and runs only where there is an image of MicroPython."""
    names = {}
    for package in (blimpcore, blimpboard):
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
            try:
                names |= vars(importlib.import_module(module.name))
            except ImportError:  # needs the board's own modules
                continue
    wanted = [name.split(".") for name in POSE_PATH]
    assert [(owner, method) for owner, method in wanted if not hasattr(names.get(owner), method)] == []


def test_calls_through_different_bound_methods_fall_together():
    def node(address, total_us, *children):
        return {"id": address, "calls": 1, "total_us": total_us, "worst_us": total_us, "children": children}

    tree = name_tree(node(0, 0, node(7, 11, node(1, 10)), node(8, 21, node(1, 20))), {1: "tick"})
    assert [(call.name, call.calls, call.total_us, call.worst_us) for call in tree.children] == [
        ("tick", 2, 30, 20)
    ]
