"""The error and the warnings that pfgcg raises on purpose."""


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message names the cause and the fix."""


class KeywordError(InputError, TypeError):
    """A call has a keyword that does not exist."""


class DataWarning(UserWarning):
    """The data can be fitted, but something in them may mislead the model."""


class MisfitWarning(DataWarning):
    """The residuals of a fit show something that its model leaves out."""


class ConvergenceWarning(UserWarning):
    """The sampler's answer should not be trusted as it stands."""
