"""The parameters' names and limits, as `Parameters` wants them. A deploy works this out on the desktop."""

from blimpboard.flight.settings import FINGERPRINT, VOLATILE
from blimpboard.flight.settings import PARAMS as OWN
from blimpcore.settings import PARAMS as CORE


def make_table(given: "dict[str, float]") -> dict:
    """A configuration from an earlier release lacks the newer parameters, which take their defaults.

    A parameter whose two limits are the same is read-only.
    """
    rows = CORE + OWN + ((FINGERPRINT, 0.0, 0.0, 0.0),)
    return {
        "names": " ".join(row[0] for row in rows),
        "values": [given.get(row[0], row[1]) for row in rows],
        "limits": [end for row in rows for end in row[2:]],
        "volatile": VOLATILE,
    }
