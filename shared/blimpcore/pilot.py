"""Estimator, controller and mixer in a row: all that the flight loop needs of the core."""

from blimpcore.engines.mixer import Mixer
from blimpcore.estimator import Estimator
from blimpcore.estimator.filters import IDLE_PHASE
from blimpcore.model import Model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from blimpcore.control.target import Target

_NO_WRENCH = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_REVIEW_PHASE = 3
_MANUAL_SHARE = 0.4  # of an axis's authority, at full stick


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
    """Call one of `track`, `manual` and `idle` every 10 ms, then read `throttle` and `tilt`."""

    def __init__(self, config: dict, controller: "Callable[[dict, Model], Any] | None" = None) -> None:
        self._model = Model(config["model"])
        self._factory = controller
        self.estimator = Estimator(self._model)
        self._mixer = mixer = Mixer(config["engines"], config["model"]["served"])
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
        self.controller = (self._factory or _built_in(int(kind)))(params, self._model)
        self._aux_errors: "Callable[..., Sequence[float]] | None" = None
        if not hasattr(self.controller, "aux_error"):
            from blimpcore.maths.errors import (
                aux_errors,  # now, because reading flash in flight stalls the loop
            )

            self._aux_errors = aux_errors
        self.estimator.configure(params)
        self._mixer.configure(params["MIX_PRELOAD"])
        self._target = None

    def track(self, now: int, target: "Target") -> None:
        state, mixer = self.estimator, self._mixer
        filters = state.filters
        filters.step(now, mixer.pushed)
        if self._target is None:
            self.controller.reset(state)
        self._target = target
        self.commanded = tau = self.controller.wrench(state, target, filters.dt)
        mixer.mix(tau, filters.phase == _REVIEW_PHASE)

    def manual(self, now: int, forward: float, up: float, yaw: float) -> None:
        """Sticks from -1 to 1. With `up` at 0 the engines carry the heaviness stated in the airship file."""
        self.estimator.step(now, self._mixer.pushed)
        self._target = None
        surge, _, heave, _, _, torque = self._model.authority
        lift = _MANUAL_SHARE * heave * up + self._model.heaviness
        self.commanded = (_MANUAL_SHARE * surge * forward, 0.0, -lift, 0.0, 0.0, _MANUAL_SHARE * torque * yaw)
        self._mixer.mix(self.commanded, self.estimator.filters.phase == _REVIEW_PHASE)

    def idle(self, now: int) -> None:
        self.estimator.step(now, None)
        self._target = None
        self.commanded = _NO_WRENCH
        self._mixer.stop()

    def next_is_short(self) -> bool:
        """Whether the next tick is the shortest of its round of eight."""
        return self.estimator.filters.phase == IDLE_PHASE - 1

    def aux_error(self) -> "Sequence[float]":
        """The law's (pe, ke, oe). For a controller without the law, the same measures of the reference."""
        if self._target is None:
            return (0.0, 0.0, 0.0)
        if self._aux_errors is None:
            return self.controller.aux_error()
        return self._aux_errors(self.estimator.p, self.estimator.R, self._target.p)
