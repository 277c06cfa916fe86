"""A running learner's state as JSON values, and back."""

from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from osc_verify.engine.steppers import BuiltInStepper, CustomStepper, attributes
from osc_verify.support.errors import InputError

_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


def capture(stepper: BuiltInStepper | CustomStepper) -> dict[str, Any]:
    if isinstance(stepper, BuiltInStepper):
        values = {name: array.tolist() for name, array in _arrays(stepper.state)}
        return {"stream": stepper.stream.words.tolist(), "values": values}
    generator = stepper.generator
    values = {name: _encode(name, value, generator) for name, value in attributes(stepper.player).items()}
    return {"generator": _encode("rng", dict(generator.bit_generator.state), generator), "values": values}


def restore(stepper: BuiltInStepper | CustomStepper, stored: dict[str, Any]) -> None:
    if isinstance(stepper, BuiltInStepper):
        stepper.stream.words[:] = np.array(stored["stream"], np.uint64)
        for name, array in _arrays(stepper.state):
            array[:] = np.array(stored["values"][name], array.dtype).reshape(array.shape)
        return
    stepper.generator.bit_generator.state = _decode(stored["generator"], stepper.generator)
    for name, value in stored["values"].items():
        setattr(stepper.player, name, _decode(value, stepper.generator))


def _arrays(state: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Views of every array in a built-in learner's state, by name."""
    if isinstance(state, tuple):
        for name, part in state._asdict().items():  # type: ignore[attr-defined]
            yield from _arrays(part, f"{prefix}{name}.")
    elif state.dtype.names:
        yield from ((prefix + name, state[name]) for name in state.dtype.names)
    else:
        yield prefix.rstrip("."), state


def _encode(name: str, value: Any, generator: np.random.Generator) -> Any:
    def each(items: Any) -> list[Any]:
        return [_encode(name, item, generator) for item in items]

    if value is generator:
        return {"type": "rng"}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        shape = list(value.shape) if isinstance(value, np.ndarray) else None
        return {"type": "array", "dtype": value.dtype.name, "shape": shape, "items": each(np.ravel(value).tolist())}
    if isinstance(value, float) and not np.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (dict, Counter):
        return {"type": type(value).__name__, "items": each(value.items())}
    if type(value) in (*_COLLECTIONS.values(), deque):
        return {"type": type(value).__name__, "items": each(value), "maxlen": getattr(value, "maxlen", None)}
    raise InputError(
        f"self.{name} holds a {type(value).__name__}, which cannot be saved; keep the state in numbers, text, "
        "NumPy arrays, lists, tuples, sets and dictionaries"
    )


def _decode(stored: Any, generator: np.random.Generator) -> Any:
    if not isinstance(stored, dict):
        return stored
    items = [_decode(item, generator) for item in stored.get("items", [])]
    match stored["type"]:
        case "rng":
            return generator
        case "float":
            return float(stored["value"])
        case "array":
            array = np.array(items, stored["dtype"])
            return array[0] if stored["shape"] is None else array.reshape(stored["shape"])
        case "dict":
            return dict(items)
        case "Counter":
            return Counter(dict(items))
        case "deque":
            return deque(items, stored["maxlen"])
    return _COLLECTIONS[stored["type"]](items)
