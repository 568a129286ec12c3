import importlib
import pkgutil

import blimpboard
import blimpcore
from tools.bench.pico import STAGES, WAITING, stage_times
from tools.pico.profile import Call


def test_every_profiled_function_exists():
    """The benchmark finds them by name, so a rename would silently empty a stage."""
    names = {}
    for package in (blimpcore, blimpboard):
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
            try:
                names |= vars(importlib.import_module(module.name))
            except ImportError:  # needs the board's own modules
                continue
    wanted = [name.split(".") for functions in (*STAGES.values(), [WAITING]) for name in functions]
    assert [(owner, method) for owner, method in wanted if not hasattr(names.get(owner), method)] == []


def test_a_stage_inside_another_is_counted_once_and_waiting_not_at_all():
    verify = Call("Signer.verify", 1, 30, 30, [Call("sha256.digest", 1, 20, 20, [])])
    root = Call("", 0, 0, 0, [Call("Receiver.poll", 1, 100, 100, [verify]), Call(WAITING, 1, 900, 900, [])])
    totals = {"receive": 0, "verify": 0}
    stage_times(root, "other", totals)
    assert totals == {"receive": 70, "verify": 30}
