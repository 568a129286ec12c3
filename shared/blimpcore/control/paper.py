"""The `paper` controller: the law aimed straight at the reference."""

from blimpcore.law import SlidingModeLaw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.control.target import Target
    from blimpcore.estimator import Estimator
    from blimpcore.model import Model


class PaperController:
    def __init__(self, params: dict, model: "Model") -> None:
        scale = params["PAP_M_HAT"]
        self.law = SlidingModeLaw(
            k=[params["PAP_K_" + error] for error in "PKO"],
            delta=[params["PAP_DELTA_" + error] for error in "PKO"],
            rho=[params.get("PAP_RHO_" + axis, 0.0) for axis in "UVWPQR"],
            epsilon=[params["PAP_EPS_" + error] for error in "PKO"],
            m_hat=[[scale * entry for entry in row] for row in model.m_hat] if model.m_hat else scale,
        )

    def reset(self, state: "Estimator") -> None:
        """The law has no memory."""

    def aux_error(self) -> "Sequence[float]":
        return self.law.errors

    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        R = state.attitude.matrix()
        return self.law.wrench(state.motion.p, R, state.body_velocities(R), target.p, target.v)
