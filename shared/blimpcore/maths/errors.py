"""The paper's auxiliary errors e = (pe, ke, oe) and their Jacobian Xi, in scalars.

i is the unit vector towards the target and j the horizontal unit vector to the right of it, both in
body axes. docs/law.md derives the formulas and lists what happens at each singular place.
"""

from math import sqrt

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Vector = Sequence[float]

# A length (m) or an error below this has no direction that float32 can resolve.
TINY = const(1e-6)
# Squared sine of the cone around dead astern in which the paper's law cannot turn: 0.57 deg.
ASTERN = const(1e-4)
# Inside that cone, turn as hard as the paper's law does 30 degrees off it.
KICK = const(0.5)


def switch(sigma: float, width: float) -> float:
    """The sigmoid sigma / (|sigma| + width). A width of zero gives sign(sigma)."""
    if sigma > 0.0:
        return sigma / (width + sigma)
    if sigma < 0.0:
        return sigma / (width - sigma)
    return 0.0


def geometry(p: "Vector", R: "Vector", p_ref: "Vector") -> "tuple[float, ...]":
    """Return (pe, ke, oe, pej, ix, iy, iz, jx, jy, jz, hy, sin2_k, sin2_o).

    hy is the body-y part of the horizontal direction to the target. sin2_k and sin2_o are the squared
    sines of the angles from i to the nose and from j to body y.
    """
    xx, xy, xz, yx, yy, yz, zx, zy, zz = R
    x, y, z = p
    north, east, down = p_ref
    north, east, down = north - x, east - y, down - z

    # pe = |e| and pej = |k x e|, which is the horizontal distance.
    flat = north * north + east * east
    pej = sqrt(flat)
    pe = sqrt(flat + down * down)

    # i = R' (p_ref - p) / pe. On the target, the target counts as dead ahead.
    if pe > TINY:
        ix = (xx * north + yx * east + zx * down) / pe
        iy = (xy * north + yy * east + zy * down) / pe
        iz = (xz * north + yz * east + zz * down) / pe
    else:
        ix, iy, iz = 1.0, 0.0, 0.0

    # j = R' (-sin, cos, 0) of the bearing. Straight above or below, the bearing is the heading.
    if pej > TINY:
        cos, sin = north / pej, east / pej
    else:
        level = sqrt(yy * yy + xy * xy)
        cos, sin = (yy / level, -xy / level) if level > TINY else (xx, yx)
    jx = yx * cos - xx * sin
    jy = yy * cos - xy * sin
    jz = yz * cos - xz * sin
    hy = xy * cos + yy * sin

    # ke = sqrt(1 - ix) and oe = sqrt(1 - jy). Near 1 the difference cancels, so use sin^2 / (1 + cos).
    sin2_k = iy * iy + iz * iz
    sin2_o = jx * jx + jz * jz
    ke = sqrt(sin2_k / (1.0 + ix) if ix > 0.0 else 1.0 - ix)
    oe = sqrt(sin2_o / (1.0 + jy) if jy > 0.0 else 1.0 - jy)
    return pe, ke, oe, pej, ix, iy, iz, jx, jy, jz, hy, sin2_k, sin2_o


def xi_entries(sight: "Vector", reach: float) -> "tuple[float, ...]":
    """Return the ten entries that fill Xi beside i, given `geometry`'s result.

        Xi = | -ix  -iy  -iz    0    0    0 |
             |  ku  -kv  -kw    0   kq  -kr |
             | -ou  -ov  -ow  -op    0  orr |

    The minus signs stay in the layout because a negation costs the board as much as a product.
    The second row fades to zero as pe falls below `reach`, and the third as pej does.
    """
    pe, ke, oe, pej, ix, iy, iz, jx, jy, jz, hy, sin2_k, sin2_o = sight

    # 2 ke ke' = (x - ix i) . v / pe + q iz - r iy
    gain = 0.5 / (ke if ke > TINY else TINY)
    if pe < reach:
        gain *= pe / reach
        pe = reach
    kq = iz * gain
    kr = iy * gain
    ku = sin2_k * gain / pe
    closing = ix / pe
    kv = closing * kr
    kw = closing * kq
    if sin2_k < ASTERN and ix < 0.0:
        if jy <= 0.0:  # Upright: yaw.
            kr = (KICK if iy >= 0.0 else -KICK) * gain
        else:  # Upside down as well: oe would resist a yaw, so pitch.
            kq = (KICK if iz >= 0.0 else -KICK) * gain

    # 2 oe oe' = -hy j . v / pej - p jz + r jx
    gain = 0.5 / (oe if oe > TINY else TINY)
    if pej < reach:
        gain *= pej / reach
        pej = reach
    op = jz * gain
    orr = jx * gain
    swing = hy * gain / pej
    if sin2_o < ASTERN and jy < 0.0:
        if ix <= 0.0:  # Facing away: yaw to the side that ke chose, or the two torques would cancel.
            orr = (-KICK if iy >= 0.0 else KICK) * gain
        else:  # Upside down: roll.
            op = (KICK if jz >= 0.0 else -KICK) * gain
    return ku, kv, kw, kq, kr, swing * jx, swing * jy, swing * jz, op, orr


def xi_rows(sight: "Vector", reach: float) -> "list[list[float]]":
    """Return Xi as three rows of six, so that e' = Xi (gamma - [R' v_ref; 0])."""
    ku, kv, kw, kq, kr, ou, ov, ow, op, orr = xi_entries(sight, reach)
    return [
        [-sight[4], -sight[5], -sight[6], 0.0, 0.0, 0.0],
        [ku, -kv, -kw, 0.0, kq, -kr],
        [-ou, -ov, -ow, -op, 0.0, orr],
    ]


def aux_errors(p: "Vector", R: "Vector", p_ref: "Vector") -> "tuple[float, ...]":
    """Return (pe, ke, oe): the distance, the pointing error and the banking error."""
    return geometry(p, R, p_ref)[:3]
