"""The errors that a user can mend."""


class YureError(Exception):
    """Its text is one line that names the cause and, where there is one, the remedy.

    Given a Note, its text is the English, and `wording.notes.cause_of` gives the Note back.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*map(str, args))
        self.given = args


class InputError(YureError):
    """A file, setting or message cannot be used as it is."""
