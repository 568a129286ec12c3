"""From a wrench to each engine's throttle and tilt."""
