"""Among a receipt's warnings, the remarks that only say how a file was read."""


class Note(str):
    """The terminal prints it without a "Warning", so that the real ones stand out."""
