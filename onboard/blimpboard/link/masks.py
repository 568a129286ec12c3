"""Setpoints that are in another frame or leave fields out, as other makers' clients send them."""

from blimpboard.flight.steering import ZERO
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.ports import Vector

    # Position, velocity, acceleration and yaw
    Setpoint = tuple[Vector, Vector, Vector, float | None]

_LOCAL_NED = const(1)
_LOCAL_OFFSET_NED = const(7)
_BODY_NED = const(8)
_BODY_OFFSET_NED = const(9)
_BODY_FRD = const(12)
# A set bit in the mask means "ignore".
_POSITION = const(0x7)
_PLACE_AND_SPEED = const(0x3F)
_ACCELERATION = const(0x1C0)
_FORCE = const(0x200)
_TURN = const(0xC00)


def _masked(v: "Vector", ignored: int) -> "Vector":
    return 0.0 if ignored & 1 else v[0], 0.0 if ignored & 2 else v[1], 0.0 if ignored & 4 else v[2]


def _rotated(R: "tuple[float, ...]", v: "Vector") -> "Vector":
    x, y, z = v
    return R[0] * x + R[1] * y + R[2] * z, R[3] * x + R[4] * y + R[5] * z, R[6] * x + R[7] * y + R[8] * z


def _check(mask: int, frame: int) -> None:
    if frame not in (_LOCAL_NED, _LOCAL_OFFSET_NED, _BODY_NED, _BODY_FRD):
        raise ValueError("unsupported frame")
    unplaced = mask & _PLACE_AND_SPEED == _PLACE_AND_SPEED
    if mask & _ACCELERATION != _ACCELERATION and (mask & _FORCE or unplaced):
        raise ValueError("force or acceleration alone")
    if unplaced and mask & _TURN == _TURN:
        raise ValueError("its mask leaves nothing")
    if frame == _BODY_FRD and 0 < mask & _POSITION < _POSITION:
        raise ValueError("body offset needs x, y and z")


def in_world(flight: "Flight", given: "Setpoint", mask: int, frame: int, guided: bool) -> "Setpoint":
    """Raises ValueError for one that cannot be flown. With `guided`, BODY_NED is read as ArduCopter does."""
    if frame == _BODY_OFFSET_NED or (guided and frame == _BODY_NED and mask & _POSITION != _POSITION):
        frame = _BODY_FRD
    _check(mask, frame)
    estimator, (p, v, a, yaw) = flight.pilot.estimator, given
    p, v, a = _masked(p, mask), _masked(v, mask >> 3), _masked(a, mask >> 6)
    if frame in (_BODY_NED, _BODY_FRD):
        R = estimator.R
        p, v, a = p if frame == _BODY_NED else _rotated(R, p), _rotated(R, v), _rotated(R, a)
    if frame == _BODY_FRD and yaw is not None:
        yaw += estimator.attitude.yaw
    origin = ZERO if frame in (_LOCAL_NED, _BODY_NED) else estimator.p
    # An axis with no position carries on from the present target.
    present = flight.target.p
    x, y, z = [present[axis] if mask >> axis & 1 else origin[axis] + p[axis] for axis in range(3)]
    return (x, y, z), v, a, yaw
