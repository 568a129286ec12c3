"""Parameter values: the airship file's, and changes made over the link."""

from binascii import hexlify, unhexlify
from struct import pack, unpack

from blimpboard import settings
from blimpcore.settings import PARAMS as CORE_PARAMS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.ports import Config
    from blimpboard.store import Store


def _single(value: float) -> float:
    """As MAVLink carries it: 0.01 arrives as 0.0099999998, and is still the end of its range."""
    return unpack("<f", pack("<f", value))[0]


def _bits(value: float) -> str:
    """The board prints floats with too few digits to read them back exactly."""
    return hexlify(pack("<f", value)).decode()


def _check_together(values: "dict[str, float]") -> None:
    for axis in "XYZ":
        if values["FENCE_MIN_" + axis] >= values["FENCE_MAX_" + axis]:
            raise ValueError("FENCE_MIN_%s must be below FENCE_MAX_%s" % (axis, axis))
    if values["BATT_CRIT_V"] > values["BATT_LOW_V"]:
        raise ValueError("BATT_CRIT_V must not be above BATT_LOW_V")


class Parameters:
    """A saved change outlives a deploy, unless the new file changes that same parameter.

    `apply` is given all the values, and raises ValueError to refuse them.
    """

    def __init__(
        self, config: "Config", store: "Store | None", apply: "Callable[[dict[str, float]], None]"
    ) -> None:
        self.rows = CORE_PARAMS + settings.PARAMS + ((settings.FINGERPRINT, 0.0, 0.0, 0.0),)
        self.values = self._file = config["params"]
        # Why the values cannot be flown with, or "".
        self.fault = ""
        self.unsaved = False
        self._airship = config["name"]
        self._store = store
        self._apply = apply

    def index(self, name: str) -> int:
        """-1 if there is no such parameter."""
        for index, row in enumerate(self.rows):
            if row[0] == name:
                return index
        return -1

    def restore(self) -> None:
        try:
            record = self._store.load("params") if self._store else None
            saved = record["changes"] if record else {}
            kept = {
                name: self._in_range(name, unpack("<f", unhexlify(value))[0])
                for name, (value, base) in saved.items()
                if record["airship"] == self._airship
                and name in self._file
                and base == _bits(self._file[name])
            }
            if kept:
                self._adopt(kept)
            self.unsaved = len(kept) != len(saved)
        except ValueError as error:
            self.fault = "saved parameters: %s" % error

    def set(self, name: str, value: float) -> None:
        """Raises ValueError and changes nothing if the value will not do."""
        if self.fault:
            raise ValueError(self.fault + "; reset them")
        value = self._in_range(name, value)
        if _single(value) != _single(self.values[name]):
            self._adopt({name: value})
            self.unsaved = self.unsaved or name not in settings.VOLATILE

    def reset(self) -> None:
        self._adopt(self._file)
        self.fault, self.unsaved = "", True

    def save(self) -> None:
        self.unsaved = False
        changes = {
            name: (_bits(value), _bits(self._file[name]))
            for name, value in self.values.items()
            if _bits(value) != _bits(self._file[name]) and name not in settings.VOLATILE
        }
        if self._store:
            self._store.save("params", {"airship": self._airship, "changes": changes})

    def _in_range(self, name: str, value: float) -> float:
        if name == settings.FINGERPRINT:
            raise ValueError(name + " is read-only")
        _, _, low, high = self.rows[self.index(name)]
        if not _single(low) <= value <= _single(high):
            raise ValueError("%s must be %g to %g" % (name, low, high))
        return min(max(value, low), high)

    def _adopt(self, changes: "dict[str, float]") -> None:
        values = self.values.copy()
        values.update(changes)
        _check_together(values)
        self._apply(values)
        self.values = values
