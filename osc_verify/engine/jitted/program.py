"""A user's player in compiled form, made once for each version of its class and of its attributes' types."""

import collections
import contextlib
import functools
import hashlib
import inspect
import pickle
import threading
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.core.registry import cpu_target

from osc_verify.engine.game import asks_for_price, describe
from osc_verify.engine.jitted import entries
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.explaining import explained
from osc_verify.engine.jitted.pipeline import Compiler, inner
from osc_verify.engine.jitted.source.reading import Reading, function_of
from osc_verify.engine.jitted.source.rebuilding import Rebuilt, cache_for
from osc_verify.engine.jitted.source.rewriting_calls import Setting
from osc_verify.engine.jitted.state import inference
from osc_verify.engine.jitted.state.inference import Layout
from osc_verify.engine.jitted.state.instance import Findings, Instance, define
from osc_verify.engine.jitted.state.leftover_nan import LeftoverNanError
from osc_verify.engine.jitted.state.snapshots import Snapshot, from_compiled
from osc_verify.game.experts import Experts
from osc_verify.support.code_cache import keep_between_starts
from osc_verify.support.copying import faithful_copy
from osc_verify.support.objects import attributes
from osc_verify.support.user_code import blamed_on

_PADDING = 16  # words, so that two threads' instances share no cache line
_MOST_ATTEMPTS = 8
_NO_NUMBER_YET = types.Optional(types.int64)

_plain_classes: dict[tuple[type, str], type] = {}
_layouts: dict[str, list[Layout]] = {}  # those that have been compiled, by the digest of the class
_programs: dict[str, list[Any]] = {}
_compiling = threading.RLock()

Samples = Callable[["Jitted"], Iterable[tuple[Any, int]]]  # the player in the course of trial games, each with its N


class Jitted:
    """A player as its code and globals stand now, in a game of these sizes."""

    def __init__(self, player: Any, is_learner: bool, experts: Experts, horizon: int) -> None:
        self.name, self.is_learner, self.experts, self.horizon = describe(player), is_learner, experts, horizon
        self.reading = reading = Reading(
            type(player), entries.LEARNER_METHODS if is_learner else entries.ADVERSARY_METHODS
        )
        self.plain = player  # the form that the compiled one must match
        if reading.has_numba_helpers:
            with _compiling, blamed_on(self.name):
                if (key := (type(player), reading.digest)) not in _plain_classes:
                    namespace = Rebuilt(reading).members | {"__slots__": ()}
                    _plain_classes[key] = type(type(player).__name__, (type(player),), namespace)
            self.plain = faithful_copy(player)
            object.__setattr__(self.plain, "__class__", _plain_classes[key])

    def started(self) -> dict[str, Any]:
        """A fresh copy of each attribute that the methods use, the class's own too, as `start` leaves it."""
        player = faithful_copy(self.plain)
        sizes = (self.experts.count, self.experts.classes) if self.is_learner else ()
        with blamed_on(self.name):
            player.start(*sizes, self.horizon)
        return self._used(player)

    def _used(self, player: Any) -> dict[str, Any]:
        own, used = attributes(player), self.reading.attributes
        if shadowed := own.keys() & self.reading.members.keys():
            raise NotCompilableError("it replaces a method", "choose between methods with `if`", min(shadowed))
        for name, member in self.reading.members.items():
            if function_of(member).__module__ == "osc_verify.learners.base":
                words = "it calls a built-in learner's method", "copy that from the learner's definition.py"
                raise NotCompilableError(*words, self.reading.place_of(name.partition("_above_")[0]))
        if type(player).__setattr__ is not object.__setattr__ and self.reading.stored:
            raise NotCompilableError("it is set through __setattr__", "remove that method", min(self.reading.stored))
        shared = {name: getattr(type(player), name) for name in used - own.keys() if hasattr(type(player), name)}
        shared = {name: value for name, value in shared.items() if not hasattr(value, "__get__")}
        values = {name: own[name] for name in used & own.keys()} | (faithful_copy(shared) if shared else {})
        return inference.with_hidden(values, used, self.reading.stored)

    def layouts(self) -> list[Layout]:
        """Those that this process, or any before it, has compiled."""
        known = _layouts.setdefault(self.reading.digest, [])
        if not known and (folder := cache_for(self.reading, "layouts", create=False)):
            for path in sorted(folder.glob(f"{self.reading.digest}-*.layout")):
                with contextlib.suppress(Exception):  # a file of our own, and a damaged one only costs a compilation
                    known.append(pickle.loads(path.read_bytes()))
        return known

    def instantiate(self, samples: Samples, values: dict[str, Any] | None = None) -> "Compiled":
        """Raises `NotCompilableError`."""
        values = self.started() if values is None else values
        with _compiling:
            for layout in self.layouts():
                if (layout.constants, layout.defaults) == self._options(values) and _keeps_small(layout, values):
                    try:
                        snapshot = Snapshot(layout.fields, values)
                    except NotCompilableError:
                        continue
                    if values.keys() <= layout.fields.keys() | layout.constants.keys():
                        return Compiled(*self._program(layout), values, snapshot)
            digest, layout, results = self._program(self._first_layout(values, samples))
            self._remember(digest, layout)
            return Compiled(digest, layout, results, values, Snapshot(layout.fields, values))

    def _options(self, values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, bool]]:
        unchanging = values.keys() - self.reading.stored
        constants = {name: values[name] for name in sorted(unchanging) if type(values[name]) in (str, type(None))}
        tables = (name for name in sorted(values) if name + inference.DEFAULT in values)
        return constants, {name: not isinstance(values[name], collections.Counter) for name in tables}

    def _first_layout(self, values: dict[str, Any], samples: Samples) -> Layout:
        """The types that the attributes take in trial games, and those of earlier layouts, so that 1 fits with 1.0."""
        constants, defaults = self._options(values)
        kinds: dict[str, Any] = dict.fromkeys(
            self.reading.stored - values.keys() - self.reading.members.keys(), types.none
        )
        small: dict[str, frozenset[type]] = {}
        written_out = set() if self.reading.lacks_source else set(constants)

        def add(seen: dict[str, Any], experts: int) -> None:
            for name in seen.keys() - written_out:
                with inference.about(name):
                    kind = inference.type_of(seen[name], experts if "tuple" in self.reading.names else -1)
                    kinds[name] = inference.unified(kinds.get(name, inference.UNKNOWN), kind)
                if _is_small(seen[name]):
                    small[f".{name}"] = small.get(f".{name}", frozenset()) | {seen[name].dtype.type}

        add(values, -1)
        for player, experts in samples(self):
            add(self._used(player), experts)
        floats = {name for layout in self.layouts() for name, kind in layout.fields.items() if kind == types.float64}
        for name in sorted(kinds):
            with inference.about(name):
                kind = inference.settled(kinds.pop(name))
            kinds[name] = (
                types.float64 if kind == types.int64 and name in floats | _declared_floats(self.plain) else kind
            )
        return Layout(kinds, constants, defaults, small)

    def _program(self, layout: Layout) -> tuple[str, Layout, list[Any]]:
        of_learner = entries.of_learner(self.experts.classes, asks_for_price(self.plain))
        wanted = of_learner if self.is_learner else entries.of_adversary()
        for _ in range(_MOST_ATTEMPTS):
            small = sorted((slot, sorted(map(str, kinds))) for slot, kinds in layout.small.items())
            facts = self.reading.digest, layout[:3], small, [*wanted.values()]
            digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
            if digest in _programs:
                return digest, layout, _programs[digest]
            findings = Findings(dict(layout.fields), dict(layout.small))
            with explained(self.reading):
                instance = define(digest, layout.fields, Rebuilt(self.reading, self._setting(layout), findings).members)
                results = self._load(digest, instance, wanted)
                if results is None and self._is_settled(instance, wanted, findings):
                    results = [self._entry(digest, instance, *each) for each in wanted.items()]
            if results is None:
                layout = layout._replace(fields=findings.fields, small=findings.small)
            else:
                _programs[digest] = results
        raise NotCompilableError("the types of its attributes do not settle", "give each one type in start()")

    def _setting(self, layout: Layout) -> Setting:
        methods = [function_of(each) for each in self.reading.members.values() if not isinstance(each, staticmethod)]
        optional = [name for name, kind in layout.fields.items() if isinstance(kind, types.Optional)]
        queues = [name for name in layout.fields if name + inference.LONGEST in layout.fields]
        names = *layout.fields, *layout.constants
        objects = {name.partition(inference.WITHIN)[0] for name in names if inference.WITHIN in name}
        return Setting(methods, layout.constants, optional, layout.defaults, queues, objects)

    def _load(self, digest: str, instance: Instance, wanted: dict[Any, tuple[Any, ...]]) -> list[Any] | None:
        folder = cache_for(self.reading, digest, create=False)
        if folder is None or len(list(folder.rglob("*.nbi"))) < len(wanted):
            return None
        return [self._entry(digest, instance, *each) for each in wanted.items()]

    def _is_settled(self, instance: Instance, wanted: dict[Any, tuple[Any, ...]], findings: Findings) -> bool:
        """Compiles the methods, which is cheap beside optimising the entries, and so learns what they store."""
        failure = None
        for entry in list(wanted)[1:3]:
            try:
                inner(entry).compile((instance, *wanted[entry]))
            except Exception as error:
                failure = failure or error
        if failure and findings.fields == instance.fields:  # what no trial has set is most likely a number
            findings.fields |= {name: _NO_NUMBER_YET for name, kind in instance.fields.items() if kind == types.none}
        is_settled = findings.fields == instance.fields and not findings.is_outdated
        if failure and is_settled:
            raise failure
        return is_settled

    def _entry(self, digest: str, instance: Instance, entry: Any, arguments: Sequence[types.Type]) -> Any:
        function = numba.njit(no_cfunc_wrapper=True, pipeline_class=Compiler)(entries.named(entry, digest))  # type: ignore[call-overload]
        keep_between_starts(function, cache_for(self.reading, digest))
        function.compile((instance, *arguments))
        return function.overloads[(instance, *arguments)]

    def _remember(self, digest: str, layout: Layout) -> None:
        self.layouts().insert(0, layout)
        if folder := cache_for(self.reading, "layouts"):
            with contextlib.suppress(OSError):
                (folder / f"{self.reading.digest}-{digest}.layout").write_bytes(pickle.dumps(layout))


class Compiled:
    """One instance, with its three entries: `addresses` for the game loop, and `calls` for Python."""

    def __init__(self, digest: str, layout: Layout, results: list[Any], values: dict[str, Any], snapshot: Snapshot):
        self.digest, self.fields, self.first_values = digest, layout.fields, values
        *self.calls, self._read = (result.entry_point for result in results)
        words, bits = (
            np.zeros(entries.HEADER_WORDS + _size(*layout.fields.values()) + _PADDING, np.int64),
            np.random.SFC64(0),
        )
        words[entries.HEADER_WORDS + entries.SNAPSHOT] = snapshot.words.ctypes.data
        words[entries.HEADER_WORDS + entries.BITS] = bits.ctypes.bit_generator.value
        self.address = words[entries.HEADER_WORDS :].ctypes.data
        start, act, observe = (each.library.get_pointer_to_function(each.fndesc.llvm_func_name) for each in results[:3])
        self.addresses = self.address, start, act, observe
        # At exit a thread that would not stop may still be using it.
        weakref.finalize(self, _release, self._read, self.address, (words, bits, snapshot)).atexit = False

    def ends_with_nan(self) -> bool:
        """Of a learner, which this resets."""
        try:
            self.calls[0](self.address, 0, 0, 0)
        except LeftoverNanError:
            return True
        return False

    def values(self) -> dict[str, Any]:
        """Copies of the attributes. Those that hold rows of advice are left out, since only fingerprints are kept."""
        pairs = zip(self.fields.items(), self._read(self.address, False), strict=True)
        return faithful_copy(
            {name: from_compiled(kind, each) for (name, kind), each in pairs if inference.is_readable(kind)}
        )


def _release(read: Any, address: int, memory: object) -> None:
    read(address, True)


@functools.cache
def _size(*kinds: Any) -> int:
    context = cpu_target.target_context
    return int(context.get_abi_sizeof(context.get_value_type(types.Tuple(kinds)))) // 8 + 1


def _is_small(value: object) -> bool:
    return isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iu" and value.dtype != np.int64


def _keeps_small(layout: Layout, values: dict[str, Any]) -> bool:
    return all(each.dtype.type in layout.small.get(f".{name}", ()) for name, each in values.items() if _is_small(each))


def _declared_floats(player: Any) -> set[str]:
    parameters = inspect.signature(type(player)).parameters.items()
    return {name for name, each in parameters if each.annotation in (float, "float") or type(each.default) is float}
