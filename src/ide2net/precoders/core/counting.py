"""Counts the arithmetic of torch code while it runs.

Torch shows each of its operations to a dispatch mode, and `arithmetic.py` knows their work. The
counter also follows what each tensor was computed from. Work on the symbols is done for every
vector, work on the channel alone is done once for each channel, and the rest is done beforehand.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor
from torch._decomp import decomposition_table
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

from ide2net.precoders.core.arithmetic import FREE, RULES, Work

_WAYS_OUT_OF_TORCH = ("numpy", "tolist", "__array__", "__dlpack__", "data_ptr")

# How many times an operation counts: 0 within `uncounted`, and more within `alike`.
_weight: ContextVar[float | None] = ContextVar("weight", default=None)


class _Source(IntEnum):
    """The most changeable thing that a tensor was computed from."""

    CONSTANTS = 0
    CHANNEL = 1
    SYMBOLS = 2


class Count(NamedTuple):
    """The work of one call. A part that is not known is None.

    Attributes:
        on_symbols: what must be done again for other symbols.
        on_channel: what depends on the channel and the noise alone.
        reason: why a part is not known, or "".
    """

    on_symbols: Work | None
    on_channel: Work | None
    reason: str


def count(function: Callable[..., object], s: Tensor, H: Tensor, noise_var: Tensor) -> Count:
    """Call `function(s, H, noise_var)` without gradients, and return its work."""
    counter = _Counter(most_numbers_taken=H.shape[-2] * H.shape[-1])
    arguments = (s.clone(), H.clone(), noise_var.clone())  # each with a storage of its own
    sources = (_Source.SYMBOLS, _Source.CHANNEL, _Source.CHANNEL)
    for argument, source in zip(arguments, sources, strict=True):
        counter.mark(argument, source)
    with _weighted(1), torch.no_grad(), _Watch(counter), counter:
        function(*arguments)

    if counter.work[_Source.SYMBOLS].multiplications == 0:
        for source in sources:
            counter.miss(source, "torch does not compute its x")
    known = {source: work for source, work in counter.work.items() if source not in counter.missed}
    reason = next(iter(counter.missed.values()), "")
    return Count(known.get(_Source.SYMBOLS), known.get(_Source.CHANNEL), reason)


@contextmanager
def uncounted() -> Iterator[None]:
    """Leave out of any count what is no part of a method, such as the checks of its input."""
    with _weighted(0):
        yield


def alike(passes: int) -> Iterator[int]:
    """Loop like `range`, over passes that all do the same work.

    While operations are counted, the first pass stands for all of them. The values that the loop
    leaves are then wrong, so no later step's work may depend on them.
    """
    weight = _weight.get()
    if weight is None:
        yield from range(passes)
        return
    with _weighted(weight * passes):
        yield 0


@contextmanager
def _weighted(weight: float) -> Iterator[None]:
    token = _weight.set(weight)
    try:
        yield
    finally:
        _weight.reset(token)


class _Counter(TorchDispatchMode):
    """Adds up the work of torch's operations, by the source of their arguments."""

    def __init__(self, most_numbers_taken: int) -> None:
        super().__init__()
        self.work = dict.fromkeys(_Source, Work())
        self.missed: dict[_Source, str] = {}
        self._numbers_left = most_numbers_taken
        self._decomposing: list[object] = []
        # By storage, so that a write to a view reaches the tensor behind it.
        self._sources = WeakKeyDictionary[torch.UntypedStorage, _Source]()

    def source_of(self, tensor: Tensor) -> _Source:
        return self._sources.get(tensor.untyped_storage(), _Source.CONSTANTS)

    def mark(self, tensor: Tensor, source: _Source) -> None:
        self._sources[tensor.untyped_storage()] = max(source, self.source_of(tensor))

    def miss(self, source: _Source, reason: str) -> None:
        """Note that some work on this source cannot be seen. The first reason is kept."""
        self.missed.setdefault(source, reason)

    def __torch_dispatch__(self, operation: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        with self:  # some operations are only names for others, as matmul is for mm
            result = operation.decompose(*args, **kwargs)
        if result is not NotImplemented:
            return result

        result = operation(*args, **kwargs)
        inputs = _tensors_in([*args, *kwargs.values()])
        source = max(map(self.source_of, inputs), default=_Source.CONSTANTS)
        if torch.Tag.nondeterministic_seeded in operation.tags:
            source = _Source.SYMBOLS  # as random numbers are drawn anew for each vector
        outputs = _tensors_in([result])
        for output in outputs:
            self.mark(output, source)
        is_arithmetic = any(each.is_floating_point() or each.is_complex() for each in inputs)
        if source != _Source.CONSTANTS and is_arithmetic and _weight.get():
            self._add(operation, source, outputs, args, kwargs)
        return result

    def _add(
        self, operation: Any, source: _Source, outputs: list[Tensor], args: Any, kwargs: Any
    ) -> None:
        """Add the work of one operation, or note that it is not known."""
        name = operation.overloadpacket.__name__.removesuffix("_")  # which marks one in place
        options = {key: value for key, value in kwargs.items() if key != "out"}
        if name == "_local_scalar_dense":
            self._take_number()
        elif name in RULES:
            work = RULES[name](outputs[0], *args, **options)
            self.work[source] += work * (_weight.get() or 0)
        elif name in FREE or operation.is_view or _is_pointwise(name):
            pass
        elif operation in decomposition_table and operation not in self._decomposing:
            # Torch can spell it in simpler operations, as it can a softmax or a layer's norm.
            self._decomposing.append(operation)
            with self:
                decomposition_table[operation](*args, **kwargs)
            self._decomposing.pop()
        else:
            self.miss(source, f"torch's {name.strip('_')} has no fixed count")

    def _take_number(self) -> None:
        """Allow for a few numbers that steer a loop, but not for a whole channel's."""
        self._numbers_left -= 1
        if self._numbers_left < 0:
            for source in (_Source.SYMBOLS, _Source.CHANNEL):
                self.miss(source, "it computes in Python's own numbers")


class _Watch(TorchFunctionMode):
    """Tells the counter when symbols or channels leave torch, where it could not follow them."""

    def __init__(self, counter: _Counter) -> None:
        super().__init__()
        self._counter = counter

    def __torch_function__(self, function: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        leaves_torch = getattr(function, "__name__", "") in _WAYS_OUT_OF_TORCH
        if leaves_torch and _weight.get() and (source := self._counter.source_of(args[0])):
            self._counter.miss(source, "it computes outside torch, as in NumPy")
        return function(*args, **(kwargs or {}))


@cache
def _is_pointwise(name: str) -> bool:
    """Say whether torch's operation of this name works entry by entry."""
    if not hasattr(torch.ops.aten, name):
        return False
    forms = getattr(torch.ops.aten, name)
    return any(torch.Tag.pointwise in getattr(forms, form).tags for form in forms.overloads())


def _tensors_in(values: Any) -> list[Tensor]:
    """Return the tensors among some values, and in their lists and tuples."""
    tensors = []
    for value in values:
        if isinstance(value, Tensor):
            tensors.append(value)
        elif isinstance(value, list | tuple):
            tensors += _tensors_in(value)
    return tensors
