"""Starting gains for any airship, from its size, thrust and lag."""

from typing import Any


def starting_gains(model: dict[str, Any]) -> dict[str, float]:
    """The tracking parameters that depend on the airship; the others keep their defaults."""
    return {}
