"""How strong the engines really are against the hull's inertia, learnt from how it turns."""

_QUIET = 0.05**2  # (rad/s²)²: weaker turning than this teaches little
_RATE = 0.4  # 1/s, while turning hard


class Strength:
    """`value` is the acceleration that a command gives, over what the model says it should."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.value = 1.0
        self._push = self._usual_push = self._usual_bias = 0.0

    def learn(self, push: float, bias: float, dt: float) -> None:
        """Correlate the yaw acceleration commanded with that left unexplained."""
        # The observer finds the bias about a second late. Steady parts are drag and trim, and are left out.
        self._push += (push - self._push) * dt
        push, bias = self._push - self._usual_push, bias - self._usual_bias
        slow = 0.15 * dt
        self._usual_push += push * slow
        self._usual_bias += bias * slow
        if -0.02 < push < 0.02:  # the controller answering noise, which would bias it
            return
        value = self.value + _RATE * dt * push * bias / (push * push + _QUIET)
        self.value = 0.4 if value < 0.4 else 2.5 if value > 2.5 else value
