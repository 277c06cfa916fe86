"""What compiled code calls in place of NumPy, SciPy and some built-ins: short loops that give the same values."""

from osc_verify.engine.jitted.library import containers, elements, indexing, making, reductions, sampling, sorting
from osc_verify.engine.jitted.library.defining import REPLACEMENTS

__all__ = ["REPLACEMENTS", "containers", "elements", "indexing", "making", "reductions", "sampling", "sorting"]
