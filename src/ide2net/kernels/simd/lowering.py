"""Teaches Numba the lane types, and how to turn an operation on them into LLVM instructions.

`lanes.py` defines the operations with these tools. A kernel needs nothing from here.
"""

import operator
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.base import BaseContext
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import DataModelManager
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin, models, register_model

from ide2net.errors import one_of

# Only the width follows the processor: the inner loops need eight accumulators in registers.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_USUAL_LANES = "16" if "+avx512f" in _FEATURES else "8"
# Any processor can run either width, so that the tests can check both.
LANES = int(one_of("IDE2NET_LANES", os.environ.get("IDE2NET_LANES", _USUAL_LANES), ("8", "16")))

# LLVM's types.
INT = ir.IntType(32)
FLOAT = ir.FloatType()
INTS = ir.VectorType(INT, LANES)
FLOATS = ir.VectorType(FLOAT, LANES)
PAIR = ir.LiteralStructType([FLOATS, FLOATS])

_STORAGE = {
    "Real": FLOATS,
    "Complex": PAIR,
    "Mask": ir.VectorType(ir.IntType(1), LANES),
    "RealRow": FLOATS.as_pointer(),
    "ComplexRow": FLOATS.as_pointer(),
}


class LaneType(types.Type):
    """Numba's type of a value with lanes, or of a row of such values."""


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    """Tells Numba which LLVM type stores each lane type."""

    def __init__(self, manager: DataModelManager, lane_type: LaneType) -> None:
        super().__init__(manager, lane_type, _STORAGE[lane_type.name])


# Numba's types.
REAL = LaneType("Real")
COMPLEX = LaneType("Complex")
MASK = LaneType("Mask")
REAL_ROW = LaneType("RealRow")
COMPLEX_ROW = LaneType("ComplexRow")
INDEX = types.intp

ArgumentTypes: TypeAlias = tuple[types.Type, ...]
Function: TypeAlias = Callable[..., object]
# A code generator takes LLVM's builder and the arguments' values, and returns the result's value.
Generator: TypeAlias = Callable[..., ir.Value]


class _Rule(NamedTuple):
    """How one function is compiled for one combination of argument types."""

    arguments: ArgumentTypes
    result: types.Type
    generator: Generator


_RULES: dict[Function, list[_Rule]] = {}


def define(
    function: Function, arguments: ArgumentTypes, result: types.Type, generator: Generator
) -> None:
    """Let kernels call a function with the given argument types.

    Args:
        function: an operation of `lanes.py`, or one of Python's operators.
        arguments: Numba's types of the arguments.
        result: Numba's type of the result.
        generator: emits the LLVM instructions of the call.
    """
    if function not in _RULES:
        _RULES[function] = []
        _register_typing(function)
        _register_lowering(function)
    _RULES[function].append(_Rule(arguments, result, generator))


def operation(*arguments: types.Type, gives: types.Type) -> Callable[[Generator], Any]:
    """Return a decorator that makes a code generator `f(builder, ...)` callable as `f(...)`.

    Kernels call it without the builder, and other code generators call it with the builder.

    Args:
        arguments: Numba's types of the arguments.
        gives: Numba's type of the result.
    """

    def decorate(generator: Generator) -> Generator:
        define(generator, arguments, gives, generator)
        return generator

    return decorate


def _is_lane_operation(function: Function) -> bool:
    """Return whether the function is one of `lanes.py`, as opposed to an operator of Python."""
    return function.__module__.startswith("ide2net.")


def _fits(given: types.Type, wanted: types.Type) -> bool:
    """Return whether an argument can be passed: a plain number stands for a Real or an index."""
    if wanted == INDEX:
        return isinstance(given, types.Integer)
    if wanted == REAL and isinstance(given, types.Float | types.Integer):
        return True
    return given == wanted


def _find_rule(function: Function, given: ArgumentTypes) -> _Rule | None:
    """Return the first rule of the function that accepts these argument types."""
    for rule in _RULES[function]:
        if len(rule.arguments) == len(given) and all(map(_fits, given, rule.arguments)):
            return rule
    return None


def _register_typing(function: Function) -> None:
    """Tell Numba which type a call of the function returns."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: ArgumentTypes, keywords: object) -> Signature | None:
            has_lanes = any(isinstance(argument, LaneType) for argument in given)
            if not has_lanes and not _is_lane_operation(function):
                return None  # operators on plain numbers remain Numba's own
            rule = _find_rule(function, given)
            return None if rule is None else rule.result(*given)

    infer_global(function, types.Function(Typing))


def _register_lowering(function: Function) -> None:
    """Tell Numba how to turn a call of the function into LLVM instructions."""

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        rule = _find_rule(function, signature.args)
        assert rule is not None
        arguments = []
        for value, given, wanted in zip(values, signature.args, rule.arguments, strict=True):
            if wanted == REAL and given != REAL:
                number = context.cast(builder, value, given, types.float32)
                value = fill_lanes(builder, number)
            elif wanted == INDEX:
                value = context.cast(builder, value, given, wanted)
            arguments.append(value)
        result = rule.generator(builder, *arguments)
        return context.get_dummy_value() if result is None else result

    if _is_lane_operation(function):
        lower_builtin(function, types.VarArg(types.Any))(lower)
    elif function is operator.setitem:
        lower_builtin(function, LaneType, types.Integer, types.Any)(lower)
    elif function in (operator.neg, abs):
        lower_builtin(function, LaneType)(lower)
    else:
        lower_builtin(function, LaneType, LaneType)(lower)
        lower_builtin(function, LaneType, types.Number)(lower)
        lower_builtin(function, types.Number, LaneType)(lower)


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: list[int]) -> ir.Value:
    """Emit a vector of the lanes in `order`, where those of `second` are numbered from LANES."""
    return builder.shuffle_vector(first, second, ir.Constant(INTS, order))


def fill_lanes(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """Emit a vector that has one float32 number in every lane."""
    vector = builder.insert_element(FLOATS(ir.Undefined), number, INT(0))
    return shuffle(builder, vector, vector, [0] * LANES)


def call_intrinsic(builder: ir.IRBuilder, name: str, *values: ir.Value) -> ir.Value:
    """Emit a call of the intrinsic `llvm.<name>` on float32 vectors."""
    function_type = ir.FunctionType(FLOATS, [FLOATS] * len(values))
    full_name = f"llvm.{name}.v{LANES}f32"
    function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
    return builder.call(function, values)


def split_parts(builder: ir.IRBuilder, z: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Emit the real and the imaginary part of a Complex value."""
    return builder.extract_value(z, 0), builder.extract_value(z, 1)


def value_address(
    builder: ir.IRBuilder, row: ir.Value, index: ir.Value, stride: int = 1, offset: int = 0
) -> ir.Value:
    """Emit the address of the row's element number index·stride + offset."""
    start = builder.mul(index, index.type(stride))
    position = builder.add(start, index.type(offset))
    return builder.gep(row, [position], inbounds=True)


def number_address(
    builder: ir.IRBuilder, row: ir.Value, index: ir.Value, stride: int = 1, offset: int = 0
) -> ir.Value:
    """Emit an address as `value_address` does, but count plain float32 numbers."""
    numbers = builder.bitcast(row, FLOAT.as_pointer())
    return value_address(builder, numbers, index, stride, offset)
