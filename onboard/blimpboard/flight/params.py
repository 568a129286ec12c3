"""Parameter values: the airship file's, and changes made over the link."""

from array import array
from binascii import hexlify, unhexlify
from struct import pack, unpack

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.ports import Config, Records

_NAME_BYTES = const(16)


def _single(value: float) -> float:
    return unpack("<f", pack("<f", value))[0]


def _bits(value: float) -> str:
    """The board prints floats with too few digits to read them back exactly."""
    return hexlify(pack("<f", value)).decode()


def conflict(values: "dict[str, float]") -> str:
    """Why these values cannot be flown together, or "". A file of parameters may pass through such states."""
    for axis in "XYZ":
        if values["FENCE_MIN_" + axis] >= values["FENCE_MAX_" + axis]:
            return "FENCE_MIN_%s must be below FENCE_MAX_%s" % (axis, axis)
    if values["BATT_CRIT_V"] > values["BATT_LOW_V"]:
        return "BATT_CRIT_V must not be above BATT_LOW_V"
    return ""


class Parameters:
    """A saved change outlives a deploy, unless the new file changes that same parameter.

    `apply` is given all the values, and raises ValueError to refuse them.
    They are kept in flat arrays: as a dict and tuples they would cost every collection a millisecond.
    """

    def __init__(
        self, config: "Config", store: "Records | None", on_change: "Callable[[dict[str, float]], None]"
    ) -> None:
        table = config.get("table")
        if table is None:
            from blimpboard.flight.table import make_table

            table = make_table(config["params"])
        self._values = self._file = array("d", table["values"])
        self.count = len(self._file)
        self._limits, self._volatile = array("f", table["limits"]), table["volatile"]
        self._names = b"".join(pack("16s", name) for name in table["names"].encode().split())
        # Why the values cannot be flown with, or "".
        self.fault = ""
        self.unsaved = self._unreadable = False
        self._airship = config["name"]
        self._store = store
        self._apply = on_change

    @property
    def values(self) -> "dict[str, float]":
        return self._named(self._values)

    def name(self, index: int) -> str:
        return self._names[index * _NAME_BYTES : (index + 1) * _NAME_BYTES].rstrip(b"\0").decode()

    def value(self, index: int) -> float:
        return self._values[index]

    def read_only(self, index: int) -> bool:
        return self._limits[2 * index] == self._limits[2 * index + 1]

    def index(self, name: str) -> int:
        """-1 if there is no such parameter."""
        padded = pack("16s", name.encode())
        at = self._names.find(padded)
        while at > 0 and at % _NAME_BYTES:
            at = self._names.find(padded, at + 1)
        return at // _NAME_BYTES

    def restore(self) -> None:
        try:
            record = (self._store.load("params") if self._store else None) or {"changes": {}}
            saved = record["changes"]
            values, kept = self._file[:], 0
            for name, (value, base) in saved.items():
                index = self.index(name)
                if record["airship"] == self._airship and index >= 0 and base == _bits(self._file[index]):
                    values[index] = self._in_range(index, unpack("<f", unhexlify(value))[0])
                    kept += 1
            if kept:
                self._adopt(values)
            self.unsaved = kept != len(saved)
        except ValueError as error:
            self.fault, self._unreadable = "saved parameters: %s" % error, True

    def set(self, index: int, value: float) -> None:
        """Raises ValueError and changes nothing if the value will not do."""
        if self._unreadable:
            raise ValueError(self.fault + "; reset them")
        values = self._values[:]
        values[index] = self._in_range(index, value)
        if _single(value) != _single(self._values[index]):
            self._adopt(values)
            self.unsaved = self.unsaved or self.name(index) not in self._volatile

    def reset(self) -> None:
        self._adopt(self._file)
        self._unreadable, self.unsaved = False, True

    def save(self) -> None:
        self.unsaved = False
        changes = {
            self.name(index): (_bits(value), _bits(base))
            for index, (value, base) in enumerate(zip(self._values, self._file))
            if _bits(value) != _bits(base) and self.name(index) not in self._volatile
        }
        if self._store:
            self._store.save("params", {"airship": self._airship, "changes": changes})

    def _in_range(self, index: int, value: float) -> float:
        name, low, high = self.name(index), self._limits[2 * index], self._limits[2 * index + 1]
        if self.read_only(index):
            raise ValueError(name + " is read-only")
        # Compared as MAVLink carries it: 0.01 arrives as 0.0099999998, and is still the end of its range.
        if not low <= _single(value) <= high:
            raise ValueError("%s must be %g to %g" % (name, low, high))
        return value

    def _named(self, values: "array[float]") -> "dict[str, float]":
        return {self.name(index): values[index] for index in range(self.count)}

    def _adopt(self, values: "array[float]") -> None:
        named = self._named(values)
        self._apply(named)
        self._values, self.fault = values, conflict(named)
