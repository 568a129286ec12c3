"""Self-checks of the core's arithmetic. They run unchanged on CPython, MicroPython and a float32 board."""

from math import isfinite, sin

from blimpcore.allocation import Allocator
from blimpcore.checks.simplified import SimplifiedAirship
from blimpcore.engines.thrust import ThrustCurve
from blimpcore.law import SlidingModeLaw
from blimpcore.maths import linalg
from blimpcore.maths.errors import aux_errors, geometry, xi_rows
from blimpcore.maths.matrix_forms import MatrixLaw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    Vector = Sequence[float]
    Result = tuple[str, bool, str]

_ORIGIN = (0.0, 0.0, 0.0)
_LEVEL = (1.0, 0.0, 0.0, 0.0)
_ENGINES = ((0.6, -0.9, 0.1), (0.6, 0.9, 0.1), (-0.5, -0.8, 0.2), (-0.6, 0.9, 0.0))
_SINGULAR = (_ORIGIN, (2.0, 0.0, 0.0), (-2.0, 0.0, 0.0), (0.0, 0.0, 2.0), (0.0, 0.0, -2.0), (1e-4, 0.0, 1e-4))


def run(progress: "Callable[[Result], None] | None" = None) -> "list[Result]":
    """Return (name, ok, detail) for each check. `progress` is given each one as it ends."""
    checks: "list[tuple[str, Callable[[str], float], str, float]]" = [
        ("Xi against differences", _xi, "pure", 1e-2),
        ("small angles", _small_angles, "pure", 1e-3),
        ("thrust curves", _thrust, "pure", 1e-3),
    ]
    for backend in backends():
        checks += [
            ("law against matrices, " + backend, _law, backend, 1e-3),
            ("singular places, " + backend, _singular, backend, 1.0),
            ("allocation, " + backend, _allocation, backend, 1e-4),
            ("flight from dead astern, " + backend, _flight, backend, 0.05),
        ]
    results = []
    for name, measure, backend, limit in checks:
        try:
            worst = measure(backend)
            result = (name, worst <= limit, "%.3g, limit %g" % (worst, limit))
        except Exception as error:
            result = (name, False, repr(error))
        results.append(result)
        if progress:
            progress(result)
    return results


def backends() -> "list[str]":
    """Return the back ends that this runtime has."""
    try:
        linalg.backend("ulab")
    except ValueError:
        return ["pure"]
    return ["pure", "ulab"]


def fly(start: "Vector", backend: str = "pure", steps: int = 300) -> "tuple[SimplifiedAirship, Vector]":
    """Chase a target that leaves the origin northwards, at 10 Hz. Return the airship and its last errors."""
    law = SlidingModeLaw((0.5, 0.5, 0.5), (1.0, 0.01, 0.01), (1, 0, 1, 1, 1, 1), None, 1.0, backend)
    law.layer = (0.1, 0.1, 0.1)
    airship = SimplifiedAirship(start)
    for step in range(steps):
        target = (0.02 * step, 0.0, 0.0)
        airship.step(law.wrench(airship.p, airship.R, airship.gamma, target, (0.2, 0.0, 0.0)), 0.1)
    return airship, law.errors


def _worst(values: "Vector") -> float:
    """The largest magnitude. Unlike max(), it lets no NaN slip through."""
    return max(abs(value) if isfinite(value) else float("inf") for value in values)


def _states(count: int) -> "Iterator[tuple[SimplifiedAirship, Vector, Vector]]":
    """Scattered airships, each with a target and its velocity, alike on every runtime."""
    for n in range(count):
        x = [sin(1.0 + n * 7 + i * i * (n + 3)) for i in range(19)]
        airship = SimplifiedAirship(x[0:3], x[3:7])
        airship.gamma = x[7:13]
        yield airship, (3.0 * x[13], 3.0 + x[14], 3.0 * x[15]), x[16:19]


def _xi(_: str) -> float:
    step = 4e-3
    misses = []
    for airship, target, _velocity in _states(8):
        rates = linalg.matvec(xi_rows(geometry(airship.p, airship.R, target), 0.02), airship.gamma)
        ends = []
        for dt in (step, -step):
            moved = SimplifiedAirship(airship.p, airship.q)
            moved.gamma = airship.gamma
            moved.step((0.0,) * 6, dt)
            ends.append(aux_errors(moved.p, moved.R, target))
        misses += linalg.sub(rates, linalg.scale(linalg.sub(ends[0], ends[1]), 0.5 / step))
    return _worst(misses)


def _small_angles(_: str) -> float:
    """ke and oe are angle / sqrt(2) for small angles, where sqrt(1 - cos) gives 0 in float32."""
    misses = []
    for angle in (1e-2, 1e-4):
        _pe, ke, oe = aux_errors(_ORIGIN, SimplifiedAirship(_ORIGIN).R, (1.0, angle, 0.0))
        misses += [ke * 2**0.5 / angle - 1.0, oe * 2**0.5 / angle - 1.0]
    return _worst(misses)


def _law(backend: str) -> float:
    full = [[10.0 if i == j else 0.0 if i == 1 else 0.1 * (i - j) for j in range(6)] for i in range(6)]
    misses = []
    for m_hat in (10.0, full):
        fast = SlidingModeLaw(m_hat=m_hat)
        generic = MatrixLaw(fast, backend)
        for airship, target, velocity in _states(6):
            state = (airship.p, airship.R, airship.gamma, target, velocity)
            misses += linalg.sub(fast.wrench(*state), generic.wrench(*state))
    return _worst(misses)


def _singular(backend: str) -> float:
    """The largest command in newtons or newton-metres, level and upside down. Any Fy fails."""
    law = SlidingModeLaw(backend=backend)
    commands: "list[float]" = []
    for q in (_LEVEL, (0.0, 1.0, 0.0, 0.0)):
        rotation = SimplifiedAirship(_ORIGIN, q).R
        for target in _SINGULAR:
            tau = law.wrench(_ORIGIN, rotation, (0.1,) * 6, target, _ORIGIN)
            commands += list(tau) + [float("inf") if tau[1] else 0.0]
    return _worst(commands)


def _allocation(backend: str) -> float:
    tau = (0.3, 0.0, -0.2, 0.05, 0.1, -0.15)
    misses: "list[float]" = []
    for count, axes in ((4, (0, 2, 3, 4, 5)), (3, (0, 2, 3, 4, 5)), (2, (0, 2, 3, 5))):
        allocator = Allocator(_ENGINES[:count], priority=(0, 2, 5, 3, 4), backend=backend)
        forces = allocator.forces(tau)
        delivered = allocator.wrench(forces)
        misses += [delivered[axis] - tau[axis] for axis in axes]
        for pattern in allocator.null_space:
            misses += list(allocator.wrench(pattern)) + [linalg.dot(pattern, forces)]
    return _worst(misses)


def _thrust(_: str) -> float:
    misses = []
    for curve in (
        ThrustCurve({"polynomial": [0.0, 0.2, 1.3]}),
        ThrustCurve({"polynomial": [0.0, 0.2, 1.0, 0.3]}),
        ThrustCurve({"throttle": [-1.0, 0.1, 0.5, 1.0], "thrust": [-0.9, 0.0, 0.4, 1.5]}),
    ):
        misses += [curve.thrust(curve.throttle(force)) - force for force in (-0.8, 0.0, 0.01, 0.7, 1.5)]
    return _worst(misses)


def _flight(backend: str) -> float:
    return _worst(linalg.sub(fly((2.0, 0.0, 0.0), backend)[1], (1.0, 0.01, 0.01)))
