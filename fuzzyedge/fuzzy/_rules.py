"""The language of rules: their parts, how they are read, and how they are printed."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fuzzyedge._core.options import format_number
from fuzzyedge.fuzzy._variable import Variable

HEDGES = {"SOMEWHAT": 0.5, "VERY": 2.0, "EXTREMELY": 3.0}
_KEYWORDS = {"IF", "THEN", "ELSE", "IS", "NOT", "AND", "OR", "WITH", *HEDGES}
_WORD = r"""[^\s(),;#"']+"""
_TOKEN = re.compile(rf"""#.*|"(?:[^"\n]|"")*"|'(?:[^'\n]|'')*'|{_WORD}|\S""")
_MAX_NESTING = 50
_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Clause:
    """``variable IS [NOT] [hedges] label``."""

    variable: str
    label: str
    negated: bool = False
    hedges: tuple[str, ...] = ()

    @property
    def power(self) -> float:
        """The power to which the hedges raise a grade."""
        return math.prod(HEDGES[hedge] for hedge in self.hedges)

    def __str__(self) -> str:
        words = [_quoted(self.variable), "IS", *["NOT"] * self.negated, *self.hedges]
        return " ".join([*words, _quoted(self.label)])


@dataclass(frozen=True)
class Compound:
    """Conditions joined by AND or by OR, or one condition under NOT."""

    connective: str
    parts: tuple["Clause | Compound", ...]

    def __str__(self) -> str:
        if self.connective == "NOT":
            return f"NOT ({self.parts[0]})"
        parts = (f"({part})" if isinstance(part, Compound) else str(part) for part in self.parts)
        return f" {self.connective} ".join(parts)


Condition = Clause | Compound


@dataclass(frozen=True)
class Rule:
    """One rule. The ELSE rule has no condition."""

    condition: Condition | None
    conclusions: tuple[Clause, ...]
    weight: float = 1.0

    def __str__(self) -> str:
        opening = "ELSE" if self.condition is None else f"IF {self.condition} THEN"
        ending = "" if self.weight == 1 else f" WITH {format_number(self.weight)}"
        return f"{opening} {' AND '.join(map(str, self.conclusions))}{ending}"


def join(connective: str, parts: Sequence[Condition]) -> Condition:
    """Return the conditions joined, or the only one as it is."""
    return parts[0] if len(parts) == 1 else Compound(connective, tuple(parts))


def _quoted(name: str) -> str:
    if re.fullmatch(_WORD, name) and name.upper() not in _KEYWORDS:
        return name
    return '"' + name.replace('"', '""') + '"'


def parse_rules(
    text: str, inputs: Sequence[Variable], outputs: Sequence[Variable]
) -> tuple[Rule, ...]:
    """Read every rule in `text`, checking each name against the variables."""
    return _Parser(text, inputs, outputs).rules()


class _Parser:
    """Recursive descent, in which NOT binds before AND, and AND before OR."""

    def __init__(self, text: str, inputs: Sequence[Variable], outputs: Sequence[Variable]) -> None:
        self._tokens = [token for token in _TOKEN.findall(text) if token[0] != "#"]
        self._variables: Mapping[str, Mapping[str, Variable]] = {
            "input": {variable.name: variable for variable in inputs},
            "output": {variable.name: variable for variable in outputs},
        }
        self._position = self._rule_start = 0
        self._rules: list[Rule] = []

    def rules(self) -> tuple[Rule, ...]:
        while self._peek():
            self._rule_start = self._position
            self._rules.append(self._rule())
            self._accept(";")
        if all(rule.condition is None for rule in self._rules):
            raise ValueError("rules must hold at least one 'IF input IS set THEN output IS set'")
        return tuple(self._rules)

    def _rule(self) -> Rule:
        condition = None
        if self._accept("ELSE"):
            if any(rule.condition is None for rule in self._rules):
                raise self._error("a system has one ELSE, which fires as far as no other rule does")
        else:
            self._expect("IF")
            condition = self._condition(0)
            self._expect("THEN")
        conclusions = self._series(lambda: self._clause("output"), "AND", ",")
        weight = self._weight() if self._accept("WITH") else 1.0
        if self._peek() not in ("", ";", "IF", "ELSE"):
            raise self._unexpected("the next IF or ELSE")
        return Rule(condition, tuple(conclusions), weight)

    def _condition(self, depth: int) -> Condition:
        def conjunction() -> Condition:
            return join("AND", self._series(lambda: self._factor(depth), "AND"))

        return join("OR", self._series(conjunction, "OR"))

    def _factor(self, depth: int) -> Condition:
        if depth > _MAX_NESTING:
            raise self._error(f"conditions are nested more than {_MAX_NESTING} deep")
        if self._accept("NOT"):
            return Compound("NOT", (self._factor(depth + 1),))
        if self._accept("("):
            condition = self._condition(depth + 1)
            self._expect(")")
            return condition
        return self._clause("input")

    def _clause(self, role: str) -> Clause:
        variable = self._variables[role][self._name(role, self._variables[role])]
        self._expect("IS")
        negated = self._accept("NOT")
        hedges = []
        while hedge := next((word for word in HEDGES if self._accept(word)), None):
            hedges.append(hedge)
        label = self._name("set", variable.sets, f" of {variable.name!r}")
        return Clause(variable.name, label, negated, tuple(hedges))

    def _name(self, role: str, known: Collection[str], owner: str = "") -> str:
        name = self._tokens[self._position] if self._peek() else ""
        if len(name) > 1 and name[0] in "\"'":
            name = name[1:-1].replace(name[0] * 2, name[0])
        elif self._peek() in _KEYWORDS or not re.fullmatch(_WORD, name):
            raise self._unexpected(f"the name of {'a' if role == 'set' else 'an'} {role}{owner}")
        if name not in known:
            choices = ", ".join(map(_quoted, known)) or "none"
            raise self._error(f"unknown {role} {name!r}; the {role}s{owner} are {choices}")
        self._position += 1
        return name

    def _weight(self) -> float:
        try:
            weight = float(self._peek())
        except ValueError:
            weight = math.nan
        if not 0 <= weight <= 1:
            raise self._unexpected("a weight from 0 to 1")
        self._position += 1
        return weight

    def _series(self, part: Callable[[], _Part], *separators: str) -> list[_Part]:
        parts = [part()]
        while any(map(self._accept, separators)):
            parts.append(part())
        return parts

    def _peek(self) -> str:
        return self._tokens[self._position].upper() if self._position < len(self._tokens) else ""

    def _accept(self, word: str) -> bool:
        found = self._peek() == word
        self._position += found
        return found

    def _expect(self, word: str) -> None:
        if not self._accept(word):
            raise self._unexpected(word)

    def _unexpected(self, wanted: str) -> ValueError:
        found = repr(self._tokens[self._position]) if self._peek() else "the end"
        return self._error(f"expected {wanted}, found {found}")

    def _error(self, cause: str) -> ValueError:
        so_far = " ".join(self._tokens[self._rule_start : self._position + 1][-30:])
        return ValueError(f"rule {len(self._rules) + 1}, at '{so_far}': {cause}")
