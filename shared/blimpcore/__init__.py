"""The control core."""
