"""Time `wrench` plus `forces` on each desktop runtime: unrolled, generic matrices, and ulab.

    python -m tools.bench.law

Compare within a row. The emulated Pico's figures come from tools.bench.pico.
"""

from tools import runtimes

PROGRAM = """
import gc, time
from blimpcore import checks
from blimpcore.allocation import Allocator
from blimpcore.law import SlidingModeLaw
from blimpcore.maths.matrix_forms import MatrixAllocator, MatrixLaw

ENGINES = ((0.6, -0.9, 0), (0.6, 0.9, 0), (-0.6, -0.9, 0), (-0.6, 0.9, 0))
STATE = (
    (0.1, 0.2, 0.3), (0.36, 0.48, -0.8, -0.8, 0.6, 0.0, 0.48, 0.64, 0.6),
    (0.1, 0.2, 0.3, 0.1, -0.1, 0.05), (1.0, -2.0, -0.5), (0.1, 0.1, 0.2),
)
seconds = getattr(time, "process_time", None) or (lambda: time.ticks_us() / 1e6)

def microseconds(law, allocator, calls):
    times = []
    for _ in range(5):
        gc.collect()
        start = seconds()
        for _ in range(calls):
            allocator.forces(law.wrench(*STATE))
        times.append(seconds() - start)
    return min(times) / calls * 1e6

law, allocator = SlidingModeLaw(), Allocator(ENGINES)
result = {
    "pure": microseconds(law, allocator, 1000),
    "generic": microseconds(MatrixLaw(law), MatrixAllocator(allocator), 200),
}
if "ulab" in checks.backends():
    result["ulab"] = microseconds(SlidingModeLaw(backend="ulab"), Allocator(ENGINES, backend="ulab"), 400)
"""


def main() -> None:
    print("wrench + forces, microseconds a call (and times the pure back end's)")
    print(f"{'runtime':<12}{'pure':>8}{'generic matrices':>20}{'ulab':>20}")
    for runtime in runtimes.RUNTIMES:
        if reason := runtimes.missing(runtime):
            print(f"{runtime:<12}skipped: {reason}")
            continue
        times = runtimes.evaluate(runtime, PROGRAM)
        others = [
            f"{times[name]:.1f} ({times[name] / times['pure']:.1f}x)" if name in times else "-"
            for name in ("generic", "ulab")
        ]
        print(f"{runtime:<12}{times['pure']:>8.1f}{others[0]:>20}{others[1]:>20}")


if __name__ == "__main__":
    main()
