"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names it and the cause; commands exit with 2."""
