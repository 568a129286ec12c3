"""The firmware's own parameters, as (name, default, low, high). The core's are in blimpcore.settings."""

PARAMS = (
    ("COAST_S", 1.8, 0.1, 10.0),
    ("SETPOINT_S", 1.2, 0.1, 10.0),
    ("MAX_TILT_DEG", 60.0, 5.0, 180.0),
    ("FENCE_MIN_X", -200.0, -10000.0, 10000.0),
    ("FENCE_MIN_Y", -200.0, -10000.0, 10000.0),
    ("FENCE_MIN_Z", -200.0, -10000.0, 10000.0),
    ("FENCE_MAX_X", 200.0, -10000.0, 10000.0),
    ("FENCE_MAX_Y", 200.0, -10000.0, 10000.0),
    ("FENCE_MAX_Z", 200.0, -10000.0, 10000.0),
    ("FENCE_MARGIN", 1.5, 0.0, 100.0),
    ("RETURN_SPEED", 0.2, 0.02, 5.0),
    ("LAND_SPEED", 0.1, 0.02, 2.0),
    ("FLOOR_Z", 0.0, -10000.0, 10000.0),
    ("BATT_LOW_V", 0.0, 0.0, 60.0),
    ("BATT_CRIT_V", 0.0, 0.0, 60.0),
    ("TEST_POWER", 0.2, 0.0, 1.0),
    ("POSE_WAIT_S", 0.0, 0.0, 30.0),
    ("HAS_TRACKER", 1.0, 0.0, 1.0),
    ("MANUAL_NO_POSE", 0.0, 0.0, 1.0),
    ("STRAY_M", 1.5, 0.0, 100.0),
)

# Never saved: power raised for a thrust measurement is low again after a restart.
VOLATILE = ("TEST_POWER",)
# Read-only: lets the ground station tell whether the board was deployed from its airship file.
FINGERPRINT = "CFG_HASH"
