"""Checks and calibration for an airship on the bench."""
