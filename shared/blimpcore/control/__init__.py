"""The controllers: from a state and a target to a wrench."""
