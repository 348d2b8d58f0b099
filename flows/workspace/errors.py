"""Errors that a user can act on. Their text names the cause and the remedy, and is shown without a traceback."""


class CovcastError(Exception):
    exit_status = 1


class UsageError(CovcastError):
    """A wrong call or setting."""

    exit_status = 2


class UnreadableFile(CovcastError):
    """A file that cannot be read with confidence. The job sets it aside and goes on."""


class ServerLost(CovcastError):
    def __str__(self) -> str:
        return "The Prefect server stopped answering. The store is whole; run again to go on."
