"""What a check finds, and the one place where that becomes a warning."""

from typing import NamedTuple

from energy_py._runtime.alerts import warn


class Finding(NamedTuple):
    """The class names the cause. The message explains it, and says what to do."""

    category: type[UserWarning]
    message: str


def report(*findings: Finding | None) -> None:
    """Warn of what was found. In one call, only the first finding of each class gets out."""
    for finding in findings:
        if finding:
            warn(finding.message, finding.category)
