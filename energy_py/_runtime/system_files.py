"""Linux's /proc and /sys. Elsewhere they read as empty."""

import os


def read(*path: str) -> str:
    try:
        with open(os.path.join(*path), "rb", buffering=0) as file:
            return file.read().decode("latin-1")
    except OSError:
        return ""


def status_fields(*folder: str) -> list[str]:
    """A process's or thread's `stat`, from its state on. The name before that may hold spaces."""
    return read(*folder, "stat").rpartition(")")[2].split()
