"""The paper's equations in numpy, as printed and sharing no code with blimpcore, and random states."""

import numpy as np
from scipy.spatial.transform import Rotation

X, Y = np.eye(3)[:2]


def skew(v):
    return np.cross(np.eye(3), v)


def errors(p, R, p_ref):
    ea = R.T @ (p_ref - p)
    ej = skew(R.T[:, 2]) @ ea
    pe, pej = np.linalg.norm(ea), np.linalg.norm(ej)
    return np.array([pe, np.sqrt(1 - ea[0] / pe), np.sqrt(1 - ej[1] / pej)])


def xi(p, R, p_ref):
    ea, k = R.T @ (p_ref - p), R.T[:, 2]
    ej = skew(k) @ ea
    pej = np.linalg.norm(ej)
    pe, ke, oe = errors(p, R, p_ref)
    bank = ej[1] / pej * ej / pej - Y
    blocks = np.block(
        [
            [-ea, np.zeros(3)],
            [-(ea[0] / pe * ea / pe - X), -(X @ skew(ea))],
            [-bank @ skew(k), bank @ skew(ej)],
        ]
    )
    return np.diag([1 / pe, 1 / (2 * pe * ke), 1 / (2 * pej * oe)]) @ blocks


def law(gains, p, R, gamma, p_ref, v_ref, layer=0.0):
    """Return (tau, sigma). `gains` has k, delta, rho, epsilon and a 6x6 m_hat."""
    e, jacobian = errors(p, R, p_ref), xi(p, R, p_ref)
    sigma = jacobian @ (gamma - np.r_[R.T @ v_ref, 0, 0, 0]) + np.multiply(gains["k"], e - gains["delta"])
    sgm = sigma / (np.abs(sigma) + np.multiply(gains["epsilon"], e) + layer)
    return -gains["m_hat"] @ np.diag(gains["rho"]) @ jacobian.T @ sgm, sigma


def random_states(count, seed):
    """Yield (p, R, gamma, p_ref, v_ref) at any attitude, 0.1 to 30 m away, clear of the singular places."""
    rng = np.random.default_rng(seed)
    while count:
        p, offset, v_ref = rng.normal(size=(3, 3))
        p_ref = p + offset / np.linalg.norm(offset) * 10 ** rng.uniform(-1, 1.5)
        R = Rotation.from_quat(rng.normal(size=4)).as_matrix()
        if np.linalg.norm((p_ref - p)[:2]) > 0.02 and max(errors(p, R, p_ref)[1:]) < 1.41419:
            count -= 1
            yield p, R, rng.normal(size=6), p_ref, v_ref


def flat(state):
    """A state as the plain lists that `wrench` takes."""
    return [np.ravel(part).tolist() for part in state]
