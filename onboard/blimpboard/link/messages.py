"""The MAVLink messages that every flight uses, as (id, CRC extra, struct layout).

Fields are in wire order. A layout stops at the last field in use: MAVLink 2 reads the rest as zeros.
"""

# custom_mode, type, autopilot, base_mode, system_status, mavlink_version
HEARTBEAT = (0, 50, "<IBBBBB")
# present, enabled, health, load, millivolts, current, drop_rate, errors_comm, battery_remaining
SYS_STATUS = (1, 124, "<IIIHHhHH8xb")
# custom_mode, target_system, base_mode
SET_MODE = (11, 89, "<IBB")
# index, target_system, target_component, name
PARAM_REQUEST_READ = (20, 214, "<hBB16s")
# target_system, target_component
PARAM_REQUEST_LIST = (21, 159, "<BB")
# value, count, index, name, type
PARAM_VALUE = (22, 220, "<fHH16sB")
# value, target_system, target_component, name, type
PARAM_SET = (23, 168, "<fBB16sB")
# us, hdop, vdop, speed, course, fix_type, satellites
GPS_RAW_INT = (24, 24, "<Q12x4HBB")
# ms, roll, pitch, yaw, p, q, r
ATTITUDE = (30, 39, "<I6f")
# ms, qw, qx, qy, qz, p, q, r
ATTITUDE_QUATERNION = (31, 246, "<I7f")
# ms, x, y, z, vx, vy, vz
LOCAL_POSITION_NED = (32, 185, "<I6f")
# us, pulses 1 to 8, port, pulses 9 to 16
SERVO_OUTPUT_RAW = (36, 222, "<I8HB8H")
# x, y, z, r, buttons, target
MANUAL_CONTROL = (69, 243, "<4hHB")
# p1, p2, p3, p4, x, y, z, command, target_system, target_component, frame
COMMAND_INT = (75, 158, "<4fiifHBBB")
# p1 to p7, command, target_system, target_component, confirmation
COMMAND_LONG = (76, 152, "<7fHBBB")
# command, result, target_system, target_component
COMMAND_ACK = (77, 143, "<HB5xBB")
# ms, x, y, z, vx, vy, vz, ax, ay, az, yaw, yaw_rate, mask, target_system, target_component, frame
SET_POSITION_TARGET_LOCAL_NED = (84, 143, "<I11fHBBB")
# ms, x, y, z, vx, vy, vz, ax, ay, az, yaw, yaw_rate, mask, frame
POSITION_TARGET_LOCAL_NED = (85, 140, "<I11fHB")
# us, x, y, z, roll, pitch, yaw
VISION_POSITION_ESTIMATE = (102, 158, "<Q6f")
# us, vx, vy, vz
VISION_SPEED_ESTIMATE = (103, 208, "<Q3f")
# us, qw, qx, qy, qz, x, y, z
ATT_POS_MOCAP = (138, 109, "<Q7f")
# vtol_state, landed_state
EXTENDED_SYS_STATE = (245, 130, "<BB")
# severity, text, id, chunk
STATUSTEXT = (253, 83, "<B50sHB")
# us, x, y, z, qw, qx, qy, qz, vx, vy, vz, p, q, r, frame, child_frame, quality
ODOMETRY = (331, 91, "<Q13f168xBB2xb")
# index, target_system, target_component, name, error
PARAM_ERROR = (345, 209, "<hBB16sB")
# us, array_id, name, 15 values
DEBUG_FLOAT_ARRAY = (350, 232, "<QH10s15f")
# custom_mode, intended_custom_mode, standard_mode
CURRENT_MODE = (436, 193, "<IIB")
