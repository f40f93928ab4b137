"""The errors of reading, as a caller in Python gets them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from fuzzyedge._files.errors import BadImageError


@contextmanager
def naming(name: object, cures: Mapping[type[BadImageError], str]) -> Iterator[None]:
    """Add the file's name to a fault in its content, and the cure if there is one for its type."""
    try:
        yield
    except BadImageError as error:
        raise BadImageError(f"{name}: {error}{cures.get(type(error), '')}") from error.__cause__
