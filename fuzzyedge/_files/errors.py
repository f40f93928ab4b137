"""The ways in which a file's content can be at fault.

The messages name neither the file nor a flag or keyword. The caller adds those, by the type.
"""

from collections.abc import Iterator
from contextlib import contextmanager


class BadImageError(OSError, ValueError):
    """The file's content cannot be read. Image libraries disagree on the type, so it is both."""


class NoPixelsError(BadImageError):
    """The file is sound but holds no picture, like a DICOM report."""


class TooLargeError(BadImageError):
    """The header claims more pixels than may be decoded."""


class UnequalPagesError(BadImageError):
    """The pages differ in size or type, and so make no single array."""


class OneFrameError(ValueError):
    """A second frame has come for a format that holds only one."""

    def __init__(self, name: str, suffix: str) -> None:
        super().__init__(f"{name} holds one frame")
        self.suffix = suffix


class NotStreamableError(BadImageError):
    """The file cannot be read in chunks. The message says why."""


def truncated(name: str) -> BadImageError:
    """Return the error for a file that ends before its header says it does."""
    return BadImageError(f"truncated {name} file: it holds less than its header claims")


def damaged(name: str, sign: str) -> BadImageError:
    """Return the error for a file that shows this sign of damage."""
    return BadImageError(f"damaged or truncated {name} file ({sign})")


@contextmanager
def decoding(name: str, fault: str = "damaged or truncated") -> Iterator[None]:
    """Report as one type the many errors that decoders raise on damaged files."""
    try:
        yield
    except (BadImageError, ImportError, MemoryError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split()) or type(error).__name__
        fault = "unsupported kind of" if isinstance(error, NotImplementedError) else fault
        raise BadImageError(f"{fault} {name} file ({detail[:200]})") from error
