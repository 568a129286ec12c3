"""How a command is turned down."""

# MAV_RESULT
ACCEPTED, NOT_NOW, DENIED, UNSUPPORTED, FAILED = 0, 1, 2, 3, 4


class Refused(Exception):
    """Its arguments are the MAV_RESULT and the reason."""


def whole(value: float, low: int, high: int, name: str) -> int:
    if not (low <= value <= high and value == int(value)):
        raise Refused(DENIED, "%s must be %d to %d" % (name, low, high))
    return int(value)
