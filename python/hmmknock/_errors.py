"""The error for input that the user can mend."""


class InputError(ValueError):
    """A file or option that cannot be used. The message names the file, the place and the cause."""
