"""Fly the real firmware in a simulator that is not ours: the reference airship, built in MuJoCo.

pip install "blimpctl[mujoco]"
python examples/fly_in_mujoco.py

MuJoCo has the rigid bodies, the air and the servos. Only MAVLink bytes and pulse widths cross over.
"""

import math
from typing import Any

import mujoco
import numpy as np
from pymavlink.dialects.v20 import common as mavlink

import blimpctl

TICK_S, DELAY_TICKS = 0.01, 5
START, GOAL = (0, 0, -1.5), (2, 1, -2)  # north, east, down
AIR_DENSITY, ENGINE_KG = 1.2, 0.05
POSITION_ONLY = 0b110111111000


def build(airship: Any) -> mujoco.MjModel:
    """World and body have z down, as the firmware does. The body's origin is its centre of mass."""
    a, b = airship.envelope.length_m / 2, airship.envelope.diameter_m / 2
    mass = AIR_DENSITY * 4 / 3 * math.pi * a * b * b
    hull_kg, frame_kg = mass / 2, mass / 2 - ENGINE_KG * len(airship.engines)
    rise = airship.mass.centre_of_mass_m[2]
    pods = motors = servos = ""
    for n, engine in enumerate(airship.engines):
        pods += f"""<body pos="{" ".join(map(str, engine.position_m))}"><site name="pod{n}"/>
            <joint name="tilt{n}" axis="0 -1 0" armature="0.001"/>
            <geom size="0.03" mass="{ENGINE_KG}"/></body>"""
        motors += f'<general site="pod{n}" gear="1 0 0 0 0 0" dyntype="filter" dynprm="{engine.lag_s}"/>'
        servos += f'<position joint="tilt{n}" kp="0.4" kv="0.04"/>'
    # The hull's gravcomp is the buoyancy: it carries the whole airship.
    return mujoco.MjModel.from_xml_string(f"""<mujoco>
        <option timestep="{TICK_S / 2}" gravity="0 0 9.81" density="{AIR_DENSITY}" viscosity="1.8e-5"
                integrator="implicitfast"><flag contact="disable"/></option>
        <worldbody><body pos="{" ".join(map(str, START))}"><freejoint/>
            <geom type="box" size="0.6 0.3 0.05" pos="0 0 {rise * hull_kg / frame_kg}" mass="{frame_kg}"/>
            <body pos="0 0 {-rise}" gravcomp="{mass / hull_kg}">
                <geom type="ellipsoid" size="{a} {b} {b}" mass="{hull_kg}" fluidshape="ellipsoid"
                      fluidcoef="0.1 0.02 0.1 0 0"/></body>
            {pods}</body></worldbody>
        <actuator>{motors}{servos}</actuator></mujoco>""")


def controls(pulses: list[int], airship: Any) -> list[float]:
    """Newtons for each motor, which go with the square of its throttle, then radians for each servo."""
    thrusts, tilts = [], []
    for engine, motor, servo in zip(airship.engines, pulses, pulses[len(airship.engines) :], strict=False):
        throttle = np.interp(motor, (engine.esc.min_us, engine.esc.max_us), (0, 1))
        thrusts.append(engine.max_thrust_n * throttle**2)
        tilts.append(
            math.radians(np.interp(servo, (engine.servo.min_us, engine.servo.max_us), engine.tilt_range_deg))
        )
    return thrusts + tilts


def fly(seconds: float = 60) -> float:
    """Arm, fly to the goal, and return the distance from it at the end."""
    airship = blimpctl.load_airship("reference")
    board, model = blimpctl.Firmware(airship), build(airship)
    data, mav = mujoco.MjData(model), mavlink.MAVLink(None, srcSystem=255, srcComponent=190)
    on_the_way, armed = [b""] * DELAY_TICKS, False
    for tick in range(round(seconds / TICK_S)):
        position, quaternion = data.qpos[:3], data.qpos[3:7]
        messages = [mav.att_pos_mocap_encode((tick + 1) * 10_000, quaternion, *position)]
        if tick % 10 == 0 and armed:
            frame = mavlink.MAV_FRAME_LOCAL_NED
            messages.append(
                mav.set_position_target_local_ned_encode(0, 1, 1, frame, POSITION_ONLY, *GOAL, *[0] * 8)
            )
        elif tick % 100 == 50 and tick * TICK_S > airship.board.esc_arming_s:
            messages.append(
                mav.command_long_encode(1, 1, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, *[0] * 6)
            )
        on_the_way.append(b"".join(message.pack(mav) for message in messages))

        for message in mav.parse_buffer(board.tick(on_the_way.pop(0))) or ():
            if message.get_type() == "HEARTBEAT":
                armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            elif message.get_type() == "STATUSTEXT":
                print(f"{tick * TICK_S:5.1f} s  {message.text}")

        data.ctrl[:] = controls(board.pulses, airship)
        mujoco.mj_step(model, data, nstep=2)
    return math.dist(data.qpos[:3], GOAL)


if __name__ == "__main__":
    print(f"After a minute it is {fly():.2f} m from its goal.")
