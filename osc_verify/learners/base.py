"""What every built-in learner provides."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar


class BuiltInLearner(ABC):
    """A frozen dataclass of parameters. The algorithm is the kernels registered for its state."""

    name: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    @abstractmethod
    def plain(self) -> Any:
        """The same learner in plain Python, with `start`, `decide` and `observe`. It is the definition."""

    @abstractmethod
    def _new_state(self, experts: int, classes: int) -> Any:
        """The arrays that the kernels work in."""

    @abstractmethod
    def _setting(self) -> tuple[float, ...]:
        """The parameters, in the order in which the `start` kernel reads them."""

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def __str__(self) -> str:
        """The SPEC that makes this learner."""
        listed = ",".join(f"{key}={value}" for key, value in self.parameters.items())
        return f"{self.name}:{listed}" if listed else self.name
