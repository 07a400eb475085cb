"""The error and the warnings that pfgcg raises on purpose."""

from pfgcg_io.errors import DataWarning, InputError

__all__ = ["ConvergenceWarning", "DataWarning", "InputError", "KeywordError", "MisfitWarning"]


class KeywordError(InputError, TypeError):
    """A call has a keyword that does not exist."""


class MisfitWarning(DataWarning):
    """The residuals of a fit show something that its model leaves out."""


class ConvergenceWarning(UserWarning):
    """The sampler's answer should not be trusted as it stands."""
