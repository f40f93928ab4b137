"""The table of subcommands, and the exit status."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module

import fuzzyedge
from fuzzyedge._batch.errors import UsageError, describe
from fuzzyedge.cli._arguments import Parser
from fuzzyedge.cli._commands.detectors import DETECTORS
from fuzzyedge.cli._interrupts import INTERRUPTED, Interrupts
from fuzzyedge.cli._messages import say, show, writing_standard_output

#: For each name, its module in `_commands` and its line in the help. A module is imported only
#: when it is called for, and has `add_arguments(parser)` and `run(args) -> exit status`.
COMMANDS = {
    **{name: ("detect", detector.summary) for name, detector in DETECTORS.items()},
    "measure": ("measure", "find segments, ellipses or objects, and write a table of them"),
    "compare": ("compare", "show every detector, or several settings of one, on one sheet"),
    "enhance": ("enhance", "change an image's contrast, or filter it"),
    "histogram": ("histogram", "show an image's histogram"),
    "evaluate": ("evaluate", "score edges against ground truth"),
    "info": ("info", "print the version, backend, threads and installed extras"),
}

_OVERVIEW = """usage: fuzzyedge COMMAND INPUT... [-o FILE_OR_FOLDER] [options]

Find the edges in images and videos with fuzzy methods.

commands:
{}

examples:
  fuzzyedge fine photo.jpg -o edges.png
  fuzzyedge fine photo.jpg --overlay
  fuzzyedge measure objects cells/ -o cells.csv
  fuzzyedge fine clip.mp4 -o edges.mp4
  fuzzyedge auto photo.jpg -o outlines.png
  fuzzyedge cfed scan.png --link -o outlines.svg
  fuzzyedge fine radiographs/ --recursive -o drawings/
  fuzzyedge compare photo.jpg --sweep hi=20,30,45,60

'fuzzyedge COMMAND --help' lists a command's options."""

FAILED, WRONG_CALL = 1, 2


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
    owns_process = argv is None
    interrupts = Interrupts(owns_process=owns_process)
    try:
        with interrupts.handled(), _silencing_libraries(for_good=owns_process):
            return _run(sys.argv[1:] if argv is None else argv, interrupts, owns_process)
    except KeyboardInterrupt:
        interrupts.report()
        return INTERRUPTED


def _run(argv: Sequence[str], interrupts: Interrupts, owns_process: bool) -> int:
    try:
        status = _dispatch(argv, interrupts, owns_process)
        with writing_standard_output():
            sys.stdout.flush()
        return status
    except SystemExit as ending:  # argparse exits after it has printed the help.
        return int(ending.code or 0)
    except UsageError as error:
        say(str(error))
        return WRONG_CALL
    except BrokenPipeError:  # The program that read our output has ended, as `head` does.
        return FAILED
    except (OSError, ValueError, ImportError, MemoryError) as error:
        name = getattr(error, "filename", None)
        say(f"{name}: {describe(error)}" if name else describe(error))
        return FAILED


def _dispatch(argv: Sequence[str], interrupts: Interrupts, owns_process: bool) -> int:
    name = argv[0] if argv else None
    if name in ("-h", "--help"):
        lines = (f"  {command:<10} {summary}" for command, (_, summary) in COMMANDS.items())
        show(_OVERVIEW.format("\n".join(lines)))
        return 0
    if name == "--version":
        show(f"fuzzyedge {fuzzyedge.__version__}")
        return 0
    if name not in COMMANDS:
        problem = f"{name!r} is not a command" if name else "a command is needed"
        raise UsageError(f"{problem}; choose from {', '.join(COMMANDS)}, or see --help")
    module_name, summary = COMMANDS[name]
    parser = Parser(f"fuzzyedge {name}", summary)
    parser.set_defaults(command=name)
    with ExitStack() as after_imports:
        if owns_process:
            # NumPy's BLAS would start a thread for each core, and the command has no use for them.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            gc.disable()  # The collector need not search what is imported, either now or at exit.
            after_imports.callback(gc.enable)
            after_imports.callback(gc.freeze)
        module = import_module(f"fuzzyedge.cli._commands.{module_name}")
        module.add_arguments(parser)
    parser.set_defaults(interrupts=interrupts)
    return int(module.run(parser.parse_args(list(argv[1:]))))


@contextmanager
def _silencing_libraries(*, for_good: bool) -> Iterator[None]:
    """Hide the libraries' warnings, which span lines and quote files' bytes unescaped.

    A process of our own stays silent `for_good`, since asyncio's warnings come at its exit.
    """
    with ExitStack() as undo:
        if not for_good:
            undo.enter_context(warnings.catch_warnings())
            undo.callback(logging.disable, logging.root.manager.disable)
        warnings.simplefilter("ignore")
        logging.disable()
        yield
