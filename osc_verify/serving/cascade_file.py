"""The stored form of a `Cascade`."""

import ast
import contextlib
import enum
import hashlib
import json
from typing import Any

import numpy as np

from osc_verify.serving.cascade_state import CascadeState, Pending
from osc_verify.support.errors import InputError
from osc_verify.support.files import PathLike, expecting_fields, read_json, write_json

_KIND, _FORMAT = "cascade", 1
_NOT_A_LITERAL = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)


def capture(state: CascadeState) -> dict[str, Any]:
    """A copy that later requests do not change. Only the pending answers may be other than JSON values."""
    rule = state.rule
    return {
        "rate": rule.rate,
        "delta": rule.certificate.delta,
        "max_pending": state.max_pending,
        "requests": rule.rounds,
        "answered": state.answered,
        "written_off": state.written_off,
        "certified_limit": rule.certified_limit,
        "proposals": [rule.proposals, rule.reviewed_proposals],
        "first_stake": rule.certificate.first,
        "charges": list(rule.certificate.charges),
        "set_aside": rule.set_aside,
        "labels": rule.labels.tolist(),
        "errors": rule.errors.tolist(),
        "risks": list(rule.risks),
        "surprise": [rule.surprise, rule.variance],
        "cuts": list(state.levels.cuts),
        "recent": list(state.levels.recent),
        "next_look": state.levels.next_look,
        "coins": state.coins.bit_generator.state,
        "pending": list(state.pending.items()),
    }


def restore(content: dict[str, Any]) -> CascadeState:
    state = CascadeState(content["rate"], content["delta"], content["max_pending"], 0)
    rule, levels = state.rule, state.levels
    rule.rounds, rule.certified_limit = content["requests"], content["certified_limit"]
    rule.certificate.first, rule.certificate.charges = content["first_stake"], list(content["charges"])
    rule.certificate.limit = rule.certificate.solve()
    rule.proposals, rule.reviewed_proposals = content["proposals"]
    if rule.rounds:
        rule.set_scales()
    rule.set_aside = content["set_aside"]
    rule.labels[:], rule.errors[:], rule.risks = content["labels"], content["errors"], list(content["risks"])
    rule.surprise, rule.variance = content["surprise"]
    levels.cuts, levels.next_look = list(content["cuts"]), content["next_look"]
    levels.recent.extend(content["recent"])
    state.answered, state.written_off = content["answered"], content["written_off"]
    state.coins.bit_generator.state = content["coins"]
    state.pending.update((ticket, Pending(*entry)) for ticket, entry in content["pending"])
    return state


def write(path: PathLike, content: dict[str, Any]) -> None:
    pending = [[ticket, [_as_literal(answer), *rest]] for ticket, (answer, *rest) in content["pending"]]
    content = content | {"pending": pending}
    write_json(path, {"kind": _KIND, "format": _FORMAT, "sha256": _digest(content), "content": content})


def read(path: PathLike) -> CascadeState:
    stored = read_json(path, {_KIND: _FORMAT})
    with expecting_fields(path):
        content = stored["content"]
        if _digest(content) != stored["sha256"]:
            raise InputError(f"{path} is damaged or was edited: its checksum does not match")
        try:
            pending = [(ticket, [ast.literal_eval(answer), *rest]) for ticket, (answer, *rest) in content["pending"]]
        except _NOT_A_LITERAL as error:
            raise InputError(f"{path} is damaged: a pending answer cannot be read") from error
        return restore(content | {"pending": pending})


def _as_literal(answer: Any) -> str:
    """Python's notation, which unlike JSON tells a tuple from a list. Reading it back runs no code."""
    with contextlib.suppress(*_NOT_A_LITERAL):
        text = ascii(_built_in(answer))
        if ast.literal_eval(text) == (answer.tolist() if isinstance(answer, np.ndarray) else answer):
            return text
    raise InputError(
        f"a pending answer of type {type(answer).__name__} cannot be saved; use text, finite numbers, or tuples, "
        "lists and dictionaries of them, or pass None as the answer and observe(ticket, agreed=...)"
    )


def _built_in(value: Any) -> Any:
    """The value with NumPy's types, enumerations and named tuples replaced by the built-in ones behind them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, enum.Enum):
        return _built_in(value.value)
    if isinstance(value, dict):
        return {_built_in(key): _built_in(item) for key, item in value.items()}
    for kind, rebuilt in ((tuple, tuple), (list, list), (set | frozenset, set)):
        if isinstance(value, kind):
            return rebuilt(map(_built_in, value))
    return value


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
