"""The table of subcommands, and the exit status."""

from __future__ import annotations

import gc
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

import fuzzyedge
from fuzzyedge.cli._arguments import Parser
from fuzzyedge.cli._detectors import DETECTORS
from fuzzyedge.cli._messages import UsageError, abandon_standard_output, describe, say

#: For each name, the X of its module _X_command, and its line in the help. A module is imported
#: only when it is called for, and has `add_arguments(parser)` and `run(args) -> exit status`.
COMMANDS = {
    **{name: ("detect", detector.summary) for name, detector in DETECTORS.items()},
    "compare": ("compare", "show every detector, or several settings of one, on one sheet"),
    "enhance": ("enhance", "change an image's contrast, or filter it"),
    "histogram": ("histogram", "show an image's histogram"),
    "evaluate": ("evaluate", "score edges against ground truth"),
    "info": ("info", "print the version, backend, threads and installed extras"),
}

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name. The default is the process's own.

    Returns
    -------
    int
        0, or 1 if any input failed, 2 for a wrong call and 130 if interrupted.

    Examples
    --------
    >>> main(["--version"])  # doctest: +ELLIPSIS
    fuzzyedge ...
    0
    """
    try:
        with _own_messages_only(), _termination_as_interrupt():
            status = _dispatch(
                list(sys.argv[1:] if argv is None else argv), owns_process=argv is None
            )
            sys.stdout.flush()
            return status
    except SystemExit as ending:  # argparse, after the help
        return int(ending.code or 0)
    except UsageError as error:
        say(str(error))
        return WRONG_CALL
    except KeyboardInterrupt as interrupt:
        say(f"interrupted{f': {interrupt}' if interrupt.args else ''}")
        return INTERRUPTED
    except BrokenPipeError:  # the reader has gone, as `head` does
        abandon_standard_output()
        return FAILED
    except (OSError, ValueError, ImportError, MemoryError) as error:
        name = getattr(error, "filename", None)
        say(f"{name}: {describe(error)}" if name else describe(error))
        return FAILED


def _dispatch(argv: list[str], *, owns_process: bool) -> int:
    name = argv[0] if argv else None
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name == "--version":
        print(f"fuzzyedge {fuzzyedge.__version__}")
        return 0
    if name not in COMMANDS:
        problem = f"{name!r} is not a command" if name else "a command is needed"
        raise UsageError(f"{problem}; choose from {', '.join(COMMANDS)}, or see --help")
    module_name, summary = COMMANDS[name]
    parser = Parser(prog=f"fuzzyedge {name}", description=f"{summary[0].upper()}{summary[1:]}.")
    parser.set_defaults(command=name)
    with _lasting_imports() if owns_process else nullcontext():
        module = import_module(f"fuzzyedge.cli._{module_name}_command")
        module.add_arguments(parser)
    return int(module.run(parser.parse(argv[1:])))


def _overview() -> str:
    return "\n".join(
        [
            "usage: fuzzyedge COMMAND INPUT... [-o FILE_OR_FOLDER] [options]",
            "\nFind the edges in images with fuzzy methods.\n\ncommands:",
            *(f"  {name:<10} {summary}" for name, (_, summary) in COMMANDS.items()),
            "\nexamples:",
            "  fuzzyedge cfed photo.jpg -o edges.png",
            "  fuzzyedge regions radiographs/ --recursive -o drawings/",
            "  fuzzyedge compare photo.jpg --sweep hi=20,30,45,60",
            "\n'fuzzyedge COMMAND --help' lists a command's options.",
        ]
    )


@contextmanager
def _lasting_imports() -> Iterator[None]:
    """Spare the collector from searching modules for garbage, both now and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _own_messages_only() -> Iterator[None]:
    """Silence the libraries, whose warnings span lines and quote files' bytes unescaped."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a polite kill remove temporary files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
