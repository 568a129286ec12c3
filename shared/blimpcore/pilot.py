"""Estimator, controller and mixer in a row: all that the flight loop needs of the core."""

from blimpcore.compat import const
from blimpcore.engines.mixer import Mixer
from blimpcore.estimator import Estimator
from blimpcore.model import Model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from blimpcore.control.target import Target

_NO_WRENCH = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_MANUAL_SHARE = const(0.4)  # of an axis's authority, at full stick
_MANUAL_M_S2 = const(0.45)


def _built_in(kind: int) -> "Any":
    """Only the controller in use is imported: the board's heap is small."""
    if kind == 1:
        from blimpcore.control.paper import PaperController

        return PaperController
    if kind == 2:
        from blimpcore.control.pid import PidController

        return PidController
    from blimpcore.control.tracking import TrackingController

    return TrackingController


class Pilot:
    """On each tick call `estimate`, then one of `track`, `manual` and `idle`, and read `throttle` and `tilt`.

    `learn` and `guide` need only about ten calls a second. Each `dt` is the time since that method last ran.
    """

    def __init__(self, config: dict, controller: "Callable[[dict, Model], Any] | None" = None) -> None:
        self.model = Model(config["model"])
        self._factory = controller
        self.estimator = Estimator(self.model)
        self._mixer = mixer = Mixer(config["engines"], config["model"])
        self.throttle, self.tilt, self.thrust = mixer.throttle, mixer.tilt, mixer.thrust
        self.delivered = mixer.delivered
        self.commanded: "Sequence[float]" = _NO_WRENCH
        self._target: "Target | None" = None
        self.configure(config["params"])

    def configure(self, params: dict) -> None:
        """Use new parameters. Raises ValueError, with nothing changed, if they are unfit."""
        kind = params["CTL_KIND"]
        if kind not in (0, 1, 2):
            raise ValueError("CTL_KIND must be 0, 1 or 2")
        self.controller = (self._factory or _built_in(int(kind)))(params, self.model)
        self._aux_errors: "Callable[..., Sequence[float]] | None" = None
        if not hasattr(self.controller, "aux_error"):
            from blimpcore.maths.errors import (
                aux_errors,  # now, because reading flash in flight stalls the loop
            )

            self._aux_errors = aux_errors
        self.estimator.configure(params)
        self._mixer.configure(params["MIX_PRELOAD"])
        self._guide = getattr(self.controller, "guide", None)
        self._target = None

    def estimate(self, now: int, dt: float) -> None:
        self.estimator.step(now, dt, None if self.commanded is _NO_WRENCH else self._mixer.pushed)

    def learn(self, dt: float) -> None:
        # A shaft's twist rolls the hull far more than it is asked to.
        roll = (self.delivered() if self.model.twisted else self.commanded)[3]
        self.estimator.learn(dt, roll, self.commanded[4])

    def guide(self, dt: float) -> None:
        if self._guide and self._target is not None:
            self._guide(self.estimator, self._target, dt)
        self._mixer.review(dt)

    def track(self, target: "Target", dt: float) -> None:
        if self._target is None:
            self.controller.reset(self.estimator)
            if self._guide:
                self._guide(self.estimator, target, dt)
        self._target = target
        self.commanded = tau = self.controller.wrench(self.estimator, target, dt)
        self._mixer.mix(tau, dt)

    def manual(self, sticks: "Sequence[float]", dt: float) -> None:
        """Forward, right, up and yaw, from -1 to 1. With up at 0 the engines carry the file's heaviness."""
        self._target = None
        model, (forward, right, up, yaw) = self.model, sticks
        # What full stick gives: a share of what the engines have left, and no lurch however strong they are.
        spare = list(model.authority)
        spare[2] -= abs(model.heaviness)
        surge, sway, heave = (
            min(_MANUAL_SHARE * spare[axis], _MANUAL_M_S2 * model.mass[axis]) for axis in range(3)
        )
        sway, torque = sway if model.sways else 0.0, _MANUAL_SHARE * spare[5]
        self.commanded = (
            surge * forward,
            sway * right,
            -heave * up - model.heaviness,
            0.0,
            0.0,
            torque * yaw,
        )
        self._mixer.mix(self.commanded, dt)

    def idle(self) -> None:
        self._target = None
        self.commanded = _NO_WRENCH
        self._mixer.stop()

    def aux_error(self) -> "Sequence[float]":
        """The law's (pe, ke, oe). For a controller without the law, the same measures of the reference."""
        if self._target is None:
            return (0.0, 0.0, 0.0)
        if self._aux_errors is None:
            return self.controller.aux_error()
        return self._aux_errors(self.estimator.p, self.estimator.R, self._target.p)
