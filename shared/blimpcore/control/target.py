"""Where the airship should be now."""


class Target:
    """Position, velocity and acceleration in the world, and a heading if one is wanted."""

    def __init__(self) -> None:
        self.p: "tuple[float, float, float]" = (0.0, 0.0, 0.0)
        self.v: "tuple[float, float, float]" = (0.0, 0.0, 0.0)
        self.a: "tuple[float, float, float]" = (0.0, 0.0, 0.0)
        self.yaw: "float | None" = None
