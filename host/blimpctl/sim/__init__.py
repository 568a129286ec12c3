"""The simulated airship, and flights of the real flight loop against it."""
