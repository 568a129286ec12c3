"""The [mavlink] table of an airship file."""

from typing import Literal

from blimpctl.config.base import Section


class Mavlink(Section):
    # Whose mode numbers and stick range the board uses; see blimpboard.link.autopilots.
    autopilot: Literal["generic", "px4", "arducopter"] = "generic"
