"""The one error that users are meant to see."""


class BlimpError(Exception):
    """A fault in the input or the equipment. The message names the cause and the place."""
