"""The errors that a user can mend."""


class YureError(Exception):
    """Its text is one line that names the cause and, where there is one, the remedy."""


class InputError(YureError):
    """A file, setting or message cannot be used as it is."""
