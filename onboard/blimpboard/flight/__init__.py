"""The flight: states, limits, targets and outputs. It knows no message and no pin."""
