from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]

variant: str

class Timeout(Exception): ...
class LimitReached(Exception): ...

def cpu_has_avx2() -> bool: ...
def set_deadline(seconds: float, /) -> None: ...
def checkpoint() -> None: ...
def set_thread_limit(threads: int, /) -> None: ...

class Rows:
    @staticmethod
    def compressed(
        columns: int, starts: ArrayLike, indices: ArrayLike, values: ArrayLike, /
    ) -> Rows: ...
    @staticmethod
    def dense(matrix: _Array, /) -> Rows: ...

class Plant:
    def __init__(
        self,
        A: Rows,
        B: _Array,
        offset: _Array,
        center: _Array,
        generators: Rows,
        input_size: _Array,
        /,
    ) -> None: ...

class Response:
    @property
    def pieces(self) -> int: ...

class Flow:
    def __init__(
        self, plant: Plant, directions: Rows, horizon: float, memory: float, /
    ) -> None: ...
    @property
    def log_growth(self) -> float: ...
    def sharpen(self) -> bool: ...
    def responses(self) -> list[Response]: ...
    def simulate(
        self,
        state: _Array,
        state_error: _Array,
        times: _Array,
        inputs: _Array,
        input_error: _Array,
        /,
    ) -> Trace: ...

class Trace:
    def times_above(
        self, channel: int, sign: int, threshold: float, begin: float, end: float, /
    ) -> list[tuple[float, float]]: ...
    def values(self, channel: int, times: _Array, /) -> _Array: ...
    def size(self, channel: int, /) -> float: ...
    def error(self, channel: int, /) -> float: ...

class Signal:
    def __init__(
        self,
        response: Response,
        center: _Array,
        fixed: _Array,
        directions: _Array,
        feedthrough: _Array,
        /,
    ) -> None: ...

class Grid:
    def __init__(self, step: float, center: _Array, radius: _Array, /) -> None: ...

class Table:
    center: _Array
    generators: _Array
    spread: _Array
    hold: _Array
    error: _Array
    lowest: _Array
    highest: _Array
    pad: _Array
    held_pad: _Array
    integrals: _Array
    feed: _Array
    def __init__(self, signal: Signal, grid: Grid, /) -> None: ...

class Factors:
    def __init__(
        self,
        grid: Grid,
        tables: Sequence[Table],
        literals: Sequence[tuple[int, int, float, int, int, float, int, int]],
        held: bool,
        settles: bool,
        /,
    ) -> None: ...
    @property
    def size(self) -> int: ...
    def half_spaces(self, rows: Sequence[tuple[int, int]], /) -> tuple[_Array, _Array]: ...
    def allowance(self, literal: int, cell: int, /) -> float: ...
    def bound(
        self, literals: Sequence[int], weights: ArrayLike, placements: NDArray[np.int64], /
    ) -> _Array: ...

class Circuit:
    def __init__(
        self,
        gates: Sequence[tuple[int, bool, Sequence[tuple[int, int, int]], int, int]],
        factors: Factors,
        /,
    ) -> None: ...
    @property
    def best(self) -> _Array: ...
    def evaluate(self, factors: _Array, /) -> _Array: ...

def solve_by_pairs(normals: _Array, offsets: _Array, /) -> tuple[float, _Array, _Array, bool]: ...

_Blocks: TypeAlias = tuple[int, int, int, int, int, int]

class Reach:
    def __init__(
        self,
        plant: Plant,
        center: _Array,
        fixed: _Array,
        directions: _Array,
        entries: Sequence[tuple[int, int, float]],
        feedthrough: _Array,
        constants: _Array,
        grid: Grid,
        memory: float,
        /,
    ) -> None: ...
    def point(self, i: int, outputs: Sequence[int], /) -> tuple[_Array, _Array, _Blocks]: ...
    def interval(self, i: int, outputs: Sequence[int], /) -> tuple[_Array, _Array, _Blocks]: ...
    def point_bounds(self, outputs: Sequence[int], /) -> tuple[_Array, _Array]: ...
    def interval_bounds(self, outputs: Sequence[int], /) -> tuple[_Array, _Array]: ...
    def input_range(self, step: int, /) -> tuple[_Array, _Array]: ...
