"""SPECs: `name:key=value,...`, or `file.py:Class:key=value,...` for a player in a user's file."""

import contextlib
import inspect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from osc_verify.engine.game import Adversary, Game, Learner, describe, parameters_taken
from osc_verify.engine.kinds import has_kernel
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.rules import PAPERS_RULES, Rules
from osc_verify.game.scripted import Scripted
from osc_verify.learners import LEARNERS
from osc_verify.support.errors import InputError, require_choice, require_whole, unknown_name
from osc_verify.support.plugins import named_in
from osc_verify.support.user_code import UserFile, blamed_on

_FILE_END = re.compile(r"\.py(?::|$)")
_NAME_AND_KEY = re.compile(r"[\w-]+:\s*\w+\s*=")
_KEY = re.compile(r"\s*\w+\s*=")


@dataclass(frozen=True)
class Spec:
    """A parsed SPEC. It carries the text of a user's file, so that it can be sent to a worker."""

    role: str
    text: str
    name: str
    parameters: dict[str, Any]
    file: UserFile | None = None
    maker: Callable[..., Any] | None = None  # for a player that exists only in this process

    @classmethod
    def parse(cls, role: str, text: str) -> "Spec":
        path, rest = _split_off_file(text.strip())
        name, _, listed = rest.partition(":")
        if path and not name.strip().isidentifier():
            raise InputError(f"name the class after the file, as in {path}:MyClass:p=0.1")
        return cls(role, text, name.strip(), _parameters(listed, text), UserFile.read(path) if path else None)

    @classmethod
    def of(cls, role: str, given: Any) -> "Spec":
        """From a SPEC, from a class or function that makes the player, or from the player itself."""
        if isinstance(given, str):
            return cls.parse(role, given)
        for name, built_in in LEARNERS.items():
            if given is built_in:
                return cls.parse(role, name)
        if inspect.isclass(given) or inspect.isfunction(given):
            return cls(role, given.__name__, given.__name__, {}, maker=given)
        if not hasattr(given, "start") and not has_kernel(given):
            raise InputError(f"the {role} must be a SPEC, a class or an instance of one, not {type(given).__name__}")
        text = describe(given)
        return cls(role, text, text.partition(":")[0], {}, maker=lambda: given)

    def factory(self) -> Callable[..., Any]:
        if self.maker:
            return self.maker
        if self.file:
            known = {name: value for name, value in vars(self.file.module()).items() if callable(value)}
        elif self.role == "quantity":
            raise InputError(f"name the quantity's file too, as in FILE.py:{self.name}")
        else:
            known = learner_factories() if self.role == "learner" else named_in("adversaries")
        if self.name not in known:
            raise unknown_name(self.role, self.name, known)
        return known[self.name]

    def build(self, **offered: Any) -> Any:
        """The player. Of the `offered` parameters, it gets those that it takes and the SPEC leaves open."""
        factory = self.factory()
        accepted = parameters_taken(factory)
        takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
        for key in self.parameters:
            if key not in accepted and not takes_any:
                raise unknown_name(f"parameter of {self.name}", key, set(accepted) - {"horizon"})
        arguments = {key: value for key, value in offered.items() if key in accepted} | self.parameters
        for key, each in accepted.items():
            is_variadic = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            if each.default is each.empty and key not in arguments and not is_variadic:
                raise InputError(f"{self.name} needs the parameter {key}, as in {self.name}:{key}=...")
        if factory in LEARNERS.values():
            arguments = {key: _ratio_as_number(value) for key, value in arguments.items()}
        with blamed_on(self.name):
            return factory(**arguments)


def learner_factories() -> dict[str, Callable[..., Learner]]:
    return named_in("learners") | LEARNERS


def as_learner(learner: Learner | str) -> Learner:
    return Spec.parse("learner", learner).build() if isinstance(learner, str) else learner


def built_in_learner(text: str) -> Learner:
    """The learner that a stored file names. Such a file can never make us run other code."""
    name, _, listed = text.partition(":")
    return Spec("learner", text, require_choice("built-in learner", name, LEARNERS), _parameters(listed, text)).build()


def as_adversary(adversary: Adversary | str, horizon: int) -> Adversary:
    if not isinstance(adversary, str):
        return adversary
    built = Spec.parse("adversary", adversary).build(horizon=require_whole("the horizon", horizon, 1, LONGEST_HORIZON))
    if isinstance(built, Scripted):
        built.name = adversary
    return built


def make_game(learner: Learner | str, adversary: Adversary | str, horizon: int, rules: Rules = PAPERS_RULES) -> Game:
    return Game(as_learner(learner), as_adversary(adversary, horizon), horizon, rules)


def _split_off_file(text: str) -> tuple[str, str]:
    """The path of the user's file, if the SPEC begins with one, and the rest. A path may hold any character."""
    splits = [(text[: end.start() + 3], text[end.end() :]) for end in _FILE_END.finditer(text)]
    for path, rest in splits:
        if os.path.isfile(path):
            return path, rest
    return splits[0] if splits and not _NAME_AND_KEY.match(splits[0][0]) else ("", text)


def _parameters(listed: str, text: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    pieces = listed.split(",")
    while pieces:
        count = _pieces_in_first_pair(pieces)
        pair, pieces = ",".join(pieces[:count]).strip(), pieces[count:]
        if not pair:
            continue
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(f"{pair!r} in {text!r} is not of the form key=value")
        if key in parameters:
            raise InputError(f"{text!r} gives {key} twice")
        parameters[key] = value if key == "file" and os.path.exists(value) else _number_or_text(value)
    return parameters


def _pieces_in_first_pair(pieces: list[str]) -> int:
    """More than one where the value is a path that holds commas."""
    key, _, start = pieces[0].partition("=")
    for count in range(len(pieces), 0, -1):
        if os.path.exists(",".join([start, *pieces[1:count]]).strip()):
            return count
    count = 1
    while key.strip() == "file" and count < len(pieces) and pieces[count] and not _KEY.match(pieces[count]):
        count += 1  # so that a missing file is named in full
    return count


def _ratio_as_number(value: Any) -> Any:
    """A built-in learner's parameter may be written as 1/3, and is in some stored files."""
    if isinstance(value, str) and "/" in value:
        with contextlib.suppress(ValueError, ZeroDivisionError):
            return Fraction(value)
    return value


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
