"""SPECs: `name:key=value,...`, or `file.py:Class:key=value,...` for a player in a user's file."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from osc_verify.engine.game import Adversary, Game, Learner
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.scripted import Scripted
from osc_verify.learners import LEARNERS
from osc_verify.support.errors import InputError, require_choice, require_whole, unknown_name
from osc_verify.support.plugins import named_in
from osc_verify.support.user_code import UserFile, blamed_on

_USER_SPEC = re.compile(r"(?P<path>[^=]+?\.py)(?::(?P<rest>.*))?")


@dataclass(frozen=True)
class Spec:
    """A parsed SPEC. It carries the text of a user's file, so that it can be sent to a worker."""

    role: str
    text: str
    name: str
    parameters: dict[str, Any]
    file: UserFile | None = None

    @classmethod
    def parse(cls, role: str, text: str) -> "Spec":
        in_file = _USER_SPEC.fullmatch(text.strip())
        name, _, listed = ((in_file["rest"] or "") if in_file else text).partition(":")
        if in_file and not name.strip().isidentifier():
            raise InputError(f"name the class after the file, as in {in_file['path']}:MyClass:p=0.1")
        parameters: dict[str, Any] = {}
        for pair in filter(str.strip, listed.split(",")):
            key, equals, value = (part.strip() for part in pair.partition("="))
            if not (key and equals and value):
                raise InputError(f"{pair.strip()!r} in {text!r} is not of the form key=value")
            if key in parameters:
                raise InputError(f"{text!r} gives {key} twice")
            parameters[key] = _number_or_text(value)
        return cls(role, text, name.strip(), parameters, UserFile.read(in_file["path"]) if in_file else None)

    def factory(self) -> Callable[..., Any]:
        if self.file:
            known = {name: value for name, value in vars(self.file.module()).items() if callable(value)}
        else:
            known = learner_factories() if self.role == "learner" else named_in("adversaries")
        if self.name not in known:
            raise unknown_name(self.role, self.name, known)
        return known[self.name]

    def build(self, **offered: Any) -> Any:
        """The player. Of the `offered` parameters, it gets those that it takes and the SPEC leaves open."""
        factory = self.factory()
        accepted = inspect.signature(factory).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
        for key in self.parameters:
            if key not in accepted and not takes_any:
                raise unknown_name(f"parameter of {self.name}", key, set(accepted) - {"horizon"})
        arguments = {key: value for key, value in offered.items() if key in accepted} | self.parameters
        for key, each in accepted.items():
            is_variadic = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            if each.default is each.empty and key not in arguments and not is_variadic:
                raise InputError(f"{self.name} needs the parameter {key}, as in {self.name}:{key}=...")
        with blamed_on(self.name):
            return factory(**arguments)


def learner_factories() -> dict[str, Callable[..., Learner]]:
    return named_in("learners") | LEARNERS


def as_learner(learner: Learner | str) -> Learner:
    return Spec.parse("learner", learner).build() if isinstance(learner, str) else learner


def built_in_learner(text: str) -> Learner:
    """The learner that a stored file names. Such a file can never make us run other code."""
    require_choice("built-in learner", text.partition(":")[0], LEARNERS)
    if _USER_SPEC.fullmatch(text):
        raise InputError(f"{text!r} is not a built-in learner")
    return as_learner(text)


def as_adversary(adversary: Adversary | str, horizon: int) -> Adversary:
    if not isinstance(adversary, str):
        return adversary
    built = Spec.parse("adversary", adversary).build(horizon=require_whole("the horizon", horizon, 1, LONGEST_HORIZON))
    if isinstance(built, Scripted):
        built.name = adversary
    return built


def make_game(learner: Learner | str, adversary: Adversary | str, horizon: int) -> Game:
    return Game(as_learner(learner), as_adversary(adversary, horizon), horizon)


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
