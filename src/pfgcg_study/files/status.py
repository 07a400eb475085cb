"""The `status` of a fit. Any text but these is a method's own reason for not applying."""

OK = "ok"
MISSING = "missing"
# A failure's status starts with one of these.
CRASHED = "crashed"
TIMED_OUT = "timed out"
BAD_RESULT = "bad result"
FAILURES = (CRASHED, TIMED_OUT, BAD_RESULT)
NOT_APPLICABLE = "does not apply"


def outcome(status: str) -> str:
    """The kind of a status, without its details."""
    if status in (OK, MISSING):
        return status
    return next((kind for kind in FAILURES if status.startswith(kind)), NOT_APPLICABLE)
