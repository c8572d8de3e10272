"""How an error quotes a value that it was given."""

from typing import Any

_LONGEST = 60


def shown(value: Any) -> str:
    """In full if it is short. An array, or anything long, is described instead."""
    shape = getattr(value, "shape", None)
    if shape:
        return f"an array of shape {tuple(shape)}"
    is_collection = isinstance(value, list | tuple | dict | set)
    text = "" if is_collection and len(value) > _LONGEST else repr(value)
    if 0 < len(text) <= _LONGEST and "\n" not in text:
        return text
    if is_collection:
        return f"a {type(value).__name__} of length {len(value)}"
    return f"{text[:_LONGEST]}..." if isinstance(value, str) else f"a {type(value).__name__}"


def clipped(value: Any) -> str:
    """Return a name or a label as it stands in a message, which is at most one short line."""
    text = " ".join(str(value).splitlines())
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
