"""What the core knows of the airship. The desktop derives it from the airship file."""

from math import pi

TURN = 2 * pi


class Model:
    """Diagonal dynamics about the centre of mass, in the order surge, sway, heave, roll, pitch, yaw."""

    def __init__(self, data: dict) -> None:
        self.mass = tuple(data["mass"])  # kg and kg·m², added mass included
        self.keel = self.mass[1] - self.mass[0]  # kg: how much heavier it moves across than along
        self.linear_drag = tuple(data["linear_drag"])
        self.quadratic_drag = tuple(data["quadratic_drag"])
        # N and N·m that the engines give on one axis alone: each way, and then the stronger way.
        self.forward = tuple(data["authority"])
        self.backward = tuple(data.get("reverse_authority", self.forward))
        self.authority = tuple(max(ways) for ways in zip(self.forward, self.backward))
        self.served = tuple(data["served"])  # the axes that the mixer meets as asked
        self.sways = 1 in self.served and self.forward[1] * self.backward[1] > 0.0
        self.twisted = data.get("mixer", {}).get("twisted")  # whether one shaft's twist turns the hull
        # m ahead of the centre of mass: the point that a turning tail motor does not shove sideways.
        shove = -data.get("yaw_sway", 0.0) * self.mass[5] / self.mass[1]
        self.shove = shove if abs(shove) > 0.01 else 0.0
        # m: the roll that comes with a newton of Fy, and the pitch with one of Fx.
        self.lever = tuple(data.get("lever", (-data["pivot"], data["pivot"])))
        self.stiffness = data["stiffness"]  # N·m/rad of the pendulum in roll and pitch
        self.pivot = data["pivot"]  # m above the centre of mass: the point that stands still in a roll
        self.heaviness = data["heaviness"]  # N
        self.length = data["length"]  # m
        self.lag = data["lag"]  # s, of the motors
        self.m_hat = data["m_hat"]  # the shape of the paper's M̂; a parameter scales it

    def drag(self, axis: int, speed: float) -> float:
        form = self.quadratic_drag[axis] * speed
        return (self.linear_drag[axis] + form if speed > 0.0 else self.linear_drag[axis] - form) * speed


def wrap(angle: float) -> float:
    """The same direction within ±π."""
    if -pi <= angle <= pi:
        return angle
    return (angle + pi) % TURN - pi


def clamp(value: float, limit: float) -> float:
    if value >= 0.0:
        return value if value < limit else limit
    return value if -value < limit else -limit
