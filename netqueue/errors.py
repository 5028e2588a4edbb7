"""The errors that netqueue raises."""


class NetqueueError(Exception):
    """The base of every error that netqueue raises on purpose."""


class ModelError(NetqueueError, ValueError):
    """The model, file or argument is wrong, unsupported or past a stated limit."""

    _field = ""  # the first at fault, so that the reader of a table can name its cell


class UnstableError(NetqueueError):
    """The model has no steady state."""


class DeadlockError(UnstableError, ModelError):
    """Stations can block one another for ever: the model is wrong, and has no steady state."""


class ConvergenceError(NetqueueError):
    """An iteration did not settle, so there is no answer to give."""
