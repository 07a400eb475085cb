"""The error and the warning of the reader. `pfgcg` raises the same two."""


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message names the cause and the fix."""


class DataWarning(UserWarning):
    """The data can be fitted, but something in them may mislead the model."""
