"""What the tracking controller must reach in each bundled scenario, for the tests and the benchmark."""

# The worst distance from the reference, in metres.
WORST_ERROR_M = {
    "paper-exp1": 0.05,
    "paper-exp2": 0.12,
    "pose-only": 0.35,
    "heavy": 0.10,
    "draught": 0.15,
    "hold": 0.10,
    "helix": 0.15,
    "figure-eight": 0.15,
}
# In paper-exp1.
MEAN_SERVO_RATE_RAD_S = 0.5
