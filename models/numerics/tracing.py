"""Exact gradients of plain NumPy code, by tracing it into a CasADi graph. Only this module imports CasADi."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from models.arrays import Array, Arrays

_OPERATIONS: dict[Any, Callable[..., Any]] = {
    np.add: casadi.plus,
    np.subtract: casadi.minus,
    np.multiply: casadi.times,
    np.true_divide: casadi.rdivide,
    np.power: casadi.power,
    np.maximum: casadi.fmax,
    np.negative: lambda x: -x,
    np.exp: casadi.exp,
    np.log: casadi.log,
    np.sqrt: casadi.sqrt,
    np.tanh: casadi.tanh,
}


class Traced(NDArrayOperatorsMixin):
    """An array of symbols that follows NumPy's rules of indexing and broadcasting.

    It is a flat CasADi vector and a NumPy array of positions in it. NumPy rearranges the positions and
    CasADi does the arithmetic a whole vector at a time, which is far quicker than an array of objects.
    """

    def __init__(self, symbols: Any, positions: NDArray[np.intp]) -> None:
        self.symbols = symbols
        self.positions = np.asarray(positions)

    @classmethod
    def whole(cls, symbols: Any, shape: tuple[int, ...]) -> "Traced":
        return cls(symbols, np.arange(int(np.prod(shape))).reshape(shape))

    @classmethod
    def of(cls, value: Any) -> "Traced":
        if isinstance(value, Traced):
            return value
        numbers = np.asarray(value, dtype=float)
        return cls.whole(casadi.SX(casadi.DM(numbers.ravel().tolist())), numbers.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.positions.shape

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.symbols, self.positions[index])

    def __bool__(self) -> bool:
        raise TypeError("A traced value cannot choose a branch: use the settings, or multiply by a mask.")

    def reshape(self, shape: Any) -> "Traced":
        return Traced(self.symbols, self.positions.reshape(shape))

    def flat(self, shape: tuple[int, ...] | None = None) -> Any:
        positions = self.positions if shape is None else np.broadcast_to(self.positions, shape)
        if positions.size == 0:
            return casadi.SX(0, 1)
        return casadi.vec(self.symbols[positions.ravel().tolist()])

    def sum(self, axis: int | None = None) -> "Traced":
        if axis is None:
            return Traced.whole(casadi.densify(casadi.sum1(self.flat())), ())
        summed_last = Traced(self.symbols, np.moveaxis(self.positions, axis, -1))
        *kept, terms = summed_last.shape
        columns = casadi.reshape(summed_last.flat(), terms, int(np.prod(kept)))
        return Traced.whole(casadi.densify(casadi.sum1(columns).T), tuple(kept))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [Traced.of(value) for value in inputs]
        if ufunc is np.matmul:
            return (arrays[0][..., None] * arrays[1]).sum(axis=-2)
        if method != "__call__" or options or ufunc not in _OPERATIONS:
            return NotImplemented
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        return Traced.whole(_OPERATIONS[ufunc](*(array.flat(shape) for array in arrays)), shape)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.broadcast_to:
            return Traced(self.symbols, np.broadcast_to(self.positions, *args[1:], **options))
        if function not in (np.concatenate, np.stack):
            return NotImplemented
        parts = [Traced.of(part) for part in args[0]]
        starts = np.cumsum([0, *(part.positions.size for part in parts[:-1])])
        positions = [at + np.arange(p.positions.size).reshape(p.shape) for at, p in zip(starts, parts, strict=True)]
        return Traced(casadi.vertcat(*(part.flat() for part in parts)), function(positions, *args[1:], **options))


class _Call:
    """A CasADi function bound to fixed buffers, which halves the cost of calling it."""

    def __init__(self, inputs: list[Any], outputs: Sequence[Any], buffers: list[Array]) -> None:
        function = casadi.Function("traced", inputs, [casadi.densify(output) for output in outputs])
        self._buffer, self._evaluate = function.buffer()
        self._results = [np.zeros(output.numel()) for output in outputs]
        for position, array in enumerate(buffers):
            self._buffer.set_arg(position, memoryview(array))  # type: ignore[arg-type, call-arg]
        for position, array in enumerate(self._results):
            self._buffer.set_res(position, memoryview(array))  # type: ignore[arg-type, call-arg]

    def __call__(self) -> list[Array]:
        self._evaluate()
        return [result.copy() for result in self._results]


class Graph:
    """A traced function of parameters and data: a scalar objective, and a vector of other outputs.

    Data are inputs of the graph, so new data of the same shapes need no new graph.
    """

    def __init__(self, function: Callable[[Any, Any], tuple[Any, Any]], parameters: int, data: Arrays) -> None:
        self._names = list(data)
        sizes = [int(np.size(value)) for value in data.values()]
        self._parameters, self._data = np.zeros(parameters), np.zeros(sum(sizes))
        inputs = [casadi.SX.sym("parameter", parameters), casadi.SX.sym("datum", sum(sizes))]
        starts = np.cumsum([0, *sizes])
        traced = {
            name: Traced(inputs[1], start + np.arange(size).reshape(np.shape(data[name])))
            for name, start, size in zip(self._names, starts, sizes, strict=False)
        }
        objective, outputs = (
            Traced.of(part).flat() for part in function(Traced.whole(inputs[0], (parameters,)), traced)
        )
        buffers = [self._parameters, self._data]
        self._objective = _Call(inputs, [objective, casadi.gradient(objective, inputs[0])], buffers)
        self._outputs = _Call(inputs, [outputs], buffers)
        self.use(data)

    def use(self, data: Arrays) -> None:
        self._data[:] = np.concatenate([np.zeros(0), *(np.ravel(data[name]) for name in self._names)])

    def value_and_gradient(self, parameters: Array) -> tuple[float, Array]:
        self._parameters[:] = parameters
        value, gradient = self._objective()
        return float(value[0]), gradient

    def outputs(self, parameters: Array) -> Array:
        self._parameters[:] = parameters
        return self._outputs()[0]
