import numpy as np
from scipy.spatial.transform import Rotation

from blimpcore.maths.errors import aux_errors, geometry, xi_rows
from tests.support import paper_law


def errors_at(p, R, p_ref):
    return np.array(aux_errors(p, R.ravel(), p_ref))


def test_errors_and_xi_are_the_papers():
    for p, R, _, p_ref, _ in paper_law.random_states(200, seed=1):
        np.testing.assert_allclose(errors_at(p, R, p_ref), paper_law.errors(p, R, p_ref), atol=1e-12)
        xi = xi_rows(geometry(p, R.ravel(), p_ref), 0.02)
        np.testing.assert_allclose(xi, paper_law.xi(p, R, p_ref), atol=1e-10)


def test_xi_agrees_with_central_differences_for_a_moving_target():
    h = 1e-6
    for p, R, gamma, p_ref, v_ref in paper_law.random_states(200, seed=2):
        ahead, behind = (
            errors_at(
                p + dt * R @ gamma[:3],
                R @ Rotation.from_rotvec(dt * gamma[3:]).as_matrix(),
                p_ref + dt * v_ref,
            )
            for dt in (h, -h)
        )
        rates = xi_rows(geometry(p, R.ravel(), p_ref), 0.02) @ (gamma - np.r_[R.T @ v_ref, 0, 0, 0])
        np.testing.assert_allclose(rates, (ahead - behind) / (2 * h), rtol=1e-6, atol=1e-7)


def test_small_angles_do_not_cancel():
    _, ke, oe = errors_at(np.zeros(3), np.eye(3), [1.0, 1e-9, 0.0])
    np.testing.assert_allclose([ke, oe], 1e-9 / np.sqrt(2), rtol=1e-9)


def test_straight_above_only_roll_counts_as_banking_error():
    R = Rotation.from_euler("ZYX", [2.0, 0.0, 0.3]).as_matrix()
    np.testing.assert_allclose(errors_at(np.zeros(3), R, [0, 0, -2])[2], np.sqrt(1 - np.cos(0.3)))
