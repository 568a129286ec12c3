"""Run a MicroPython file on the emulated Pico, beside the compiled core and firmware.

    python -m tools.pico.snippet FILE [--calls N] [--file EXTRA]

Each function in FILE named bench_* is called N times. Its time, the heap it takes and its call
tree are printed per call. Collections happen between calls, when the heap is nearly full as in
flight, and are not counted. If FILE has a function `prepare`, it gives the arguments for each call.
"""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from blimpctl.deploy.compiler import compile_file, compile_packages
from blimpctl.errors import BlimpError
from tools.pico.emulator import Pico
from tools.pico.profile import Call, function_names, name_tree

REPEAT = """
def _repeat(function, calls):
    import gc
    taken = 0
    gc.collect()
    for call in range(calls):
        arguments = getattr(snippet, 'prepare', tuple)()
        if call and gc.mem_free() < 3 * taken // call:
            gc.collect()
        before = gc.mem_alloc()
        function(*arguments)
        taken += gc.mem_alloc() - before
    print(taken // calls)
"""


@dataclass
class Timing:
    mean_us: float
    heap_bytes: int
    tree: Call


def time_snippet(
    source: Path, calls: int = 40, extra: Mapping[str, bytes] | None = None, cache: bool = True
) -> tuple[str, dict[str, Timing]]:
    """What importing `source` printed, and the timing of each of its bench_* functions."""
    files = {**compile_packages("armv6m"), **(extra or {})}
    files["snippet.mpy"] = compile_file(source, source.name, "armv6m")
    with Pico(files, cache=cache) as pico:
        pico.interrupt()
        printed = pico.execute("import snippet" + REPEAT)
        benches = pico.execute("print(*[n for n in dir(snippet) if n.startswith('bench_')])").split()
        trees, heaps = {}, {}
        for name in sorted(benches):
            pico.request("startProfile")
            heaps[name] = int(pico.execute(f"_repeat(snippet.{name}, {calls})").split()[-1])
            trees[name] = pico.request("profile")
            pico.request("stopProfile")
        names = function_names(pico) if benches else {}
    timings = {}
    for name, tree in trees.items():
        call = next(name_tree(tree, names).find(name))
        timings[name] = Timing(call.total_us / calls, heaps[name], call)
    return printed, timings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path, metavar="FILE")
    parser.add_argument("--calls", type=int, default=40)
    parser.add_argument("--file", type=Path, action="append", default=[], help="also copy this to the board")
    arguments = parser.parse_args()
    try:
        extra = {path.name: path.read_bytes() for path in arguments.file}
        printed, timings = time_snippet(arguments.source, arguments.calls, extra)
    except (BlimpError, OSError) as error:
        sys.exit(str(error))
    print(printed, end="")
    for name, timing in timings.items():
        print(f"\n{name}: {timing.mean_us:.1f} us and {timing.heap_bytes} B a call")
        if timing.tree.children:
            print(*timing.tree.lines(arguments.calls), sep="\n")


if __name__ == "__main__":
    main()
