"""A new flag, alias, choice or kind of value passes. Any other change of the flags fails."""

import json
from pathlib import Path

import pytest

from tests.released.flags import arguments_of, parser_of

#: Each group lists some commands, and the arguments that all of them have.
GROUPS = json.loads(Path(__file__).with_name("flags.json").read_text(encoding="utf-8"))
COMMANDS = dict.fromkeys(command for group in GROUPS for command in group["commands"])
MAY_GROW = ("names", "choices", "accepts")


@pytest.mark.parametrize("command", COMMANDS)
def test_released_flags_are_unchanged(command):
    found = arguments_of(parser_of(command))
    groups = [group["arguments"] for group in GROUPS if command in group["commands"]]
    released = {name: facts for group in groups for name, facts in group.items()}
    for name, pinned in released.items():
        assert name in found
        for fact in {*pinned, *found[name]}:
            if fact in MAY_GROW:
                assert set(pinned.get(fact, ())) <= set(found[name].get(fact, ())), (name, fact)
            else:
                assert found[name].get(fact) == pinned.get(fact), (name, fact)
    assert [name for name in found if found[name].get("required") and name not in released] == []


@pytest.mark.parametrize("flag", ["-h", "--help", "--version"])
def test_the_programs_own_flags(run, flag):
    assert "fuzzyedge" in run(flag).out
