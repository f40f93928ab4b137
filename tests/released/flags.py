"""What each subcommand's arguments are, and which values they take."""

import argparse
import re
from unittest.mock import patch

from fuzzyedge.cli import main
from fuzzyedge.cli._arguments import _with_lists_joined

SAMPLES = ["2", "0.5", "4e9", "1,2", "1,2,3", "image", "auto", "none", "equalize", "a=b", ".PNG"]


def parser_of(command):
    with patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        assert main([*command.split(), "--help"]) == 0
    return print_help.call_args.args[0]


def accepts(action, text):
    try:
        value = action.type(text)
    except (argparse.ArgumentTypeError, ValueError):
        return False
    return action.choices is None or value in action.choices


def numbers_taken(flag):
    """Count how many of nine numbers with spaces between them go to a flag."""
    return max(1, 10 - len(_with_lists_joined([flag, *"123456789"])))


def facts_of(action):
    default = action.default
    if default is argparse.SUPPRESS:  # the detector's own default applies, and the help states it
        default = next(iter(re.findall(r"\(default: (.*?)\)", action.help)), None)
    is_flag = action.option_strings and action.nargs is None
    facts = {
        "names": action.option_strings,
        "values": numbers_taken(action.option_strings[-1]) if is_flag else action.nargs,
        "default": default,
        "required": action.required,
        "repeats": isinstance(action, argparse._AppendAction),
        "choices": list(action.choices or ()),
        "accepts": [text for text in SAMPLES if action.type and accepts(action, text)],
    }
    return {
        name: fact for name, fact in facts.items() if fact not in (None, []) and fact is not False
    }


def arguments_of(parser):
    """Describe each flag under each of its names, and each positional argument under its place."""
    places = (f"positional {number}" for number in range(1, 9))
    return {
        name: facts_of(action)
        for action in parser._actions
        for name in action.option_strings or [next(places)]
    }
