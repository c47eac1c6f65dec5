"""Moving `Lanes` to and from arrays of 8-byte numbers, which must be contiguous.

Lanes that each want a row of a table read four numbers of it at a time, and transpose them in
registers. That is several times as fast as a processor's own gather instructions.
"""

import functools
from collections import namedtuple
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from forcs_kernels.support.arrays import WIDTH
from forcs_kernels.support.compilation import primitive
from forcs_kernels.support.intrinsics import check_index
from forcs_kernels.support.vectors import FLOAT, WHOLE, LanesType, convert, pack, shuffle

_WORD, _NUMBER = ir.IntType(64), ir.DoubleType()
_QUAD = 4


class _VolatileLoad(ir.LoadInstr):  # type: ignore[misc]
    def descr(self, buffer: list[str]) -> None:
        super().descr(buffer)
        buffer[-1] = buffer[-1].replace("load", "load volatile", 1)


def _words_of(builder: Any, vector: Any) -> list[Any]:
    """Each lane's 8 bytes. Through memory, which leaves the vector units to other work."""
    slot = cgutils.alloca_once(builder, vector.type)
    builder.store(vector, slot)
    first = builder.bitcast(slot, _WORD.as_pointer())
    words = []
    for lane in range(WIDTH):
        words.append(_VolatileLoad(builder.block, builder.gep(first, [_WORD(lane)])))
        builder._insert(words[-1])
    return words


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    assert kind.layout == "C"
    return context.make_array(kind)(context, builder, array).data


def _rows(
    context: Any, builder: Any, kinds: Any, table: Any, index: Any, words: int, wanted: Any = None
) -> list[Any]:
    """A pointer to each lane's row of `words` numbers. Lanes not `wanted` get a spare row."""
    addresses = LanesType(WHOLE, WIDTH)

    def everywhere(pointer: Any) -> Any:
        return convert(context, builder, builder.ptrtoint(pointer, _WORD), WHOLE, addresses)

    offsets = builder.mul(index, index.type(8 * words))
    if context.enable_boundscheck:
        fields = context.make_array(kinds)(context, builder, table)
        used = offsets if wanted is None else builder.select(wanted, offsets, offsets.type(-1))
        for word in _words_of(builder, used):
            with builder.if_then(builder.icmp_signed("!=", word, _WORD(-1))):
                check_index(context, builder, word, builder.mul(fields.nitems, fields.itemsize))
    places = builder.add(everywhere(_data(context, builder, kinds, table)), offsets)
    if wanted is not None:
        spare = cgutils.alloca_once(builder, ir.ArrayType(_NUMBER, words), zfill=True)
        places = builder.select(wanted, places, everywhere(spare))
    return [builder.inttoptr(word, _NUMBER.as_pointer()) for word in _words_of(builder, places)]


def _span(builder: Any, row: Any, first: int, count: int) -> Any:
    kind = ir.VectorType(_NUMBER, count)
    return builder.bitcast(builder.gep(row, [_WORD(first)]), kind.as_pointer())


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Four vectors, with each of their two halves transposed as a square."""
    for step in (1, 2):
        low = [WIDTH + lane - step if lane & step else lane for lane in range(WIDTH)]
        high = [WIDTH + lane if lane & step else lane + step for lane in range(WIDTH)]
        vectors = [
            shuffle(builder, vectors[at & ~step], vectors[at | step], high if at & step else low)
            for at in range(_QUAD)
        ]
    return vectors


def _read_columns(builder: Any, rows: list[Any], words: int) -> list[Any]:
    if words < _QUAD:
        spots = [[builder.gep(row, [_WORD(column)]) for row in rows] for column in range(words)]
        return [pack(builder, [builder.load(spot) for spot in column]) for column in spots]
    columns: list[Any] = []
    while len(columns) < words:
        first = min(len(columns), words - _QUAD)  # the last four may overlap those before
        quads = [builder.load(_span(builder, row, first, _QUAD), align=8) for row in rows]
        pairs = [
            shuffle(builder, quads[at], quads[at + _QUAD], range(WIDTH)) for at in range(_QUAD)
        ]
        columns += _transposed(builder, pairs)[len(columns) - first :]
    return columns


def _write_columns(builder: Any, rows: list[Any], columns: list[Any], adding: bool) -> None:
    """Lane by lane, so that lanes which share a row add up in order."""
    quads = [columns[first : first + _QUAD] for first in range(0, len(columns), _QUAD)]
    turned = [_transposed(builder, (quad * _QUAD)[:_QUAD]) for quad in quads]
    for lane, row in enumerate(rows):
        for number, quad in enumerate(quads):
            both, half = turned[number][lane % _QUAD], lane - lane % _QUAD
            values = shuffle(builder, both, both, range(half, half + len(quad)))
            place = _span(builder, row, number * _QUAD, len(quad))
            values = builder.fadd(builder.load(place, align=8), values) if adding else values
            builder.store(values, place, align=8)


def _item(kind: Any) -> Any:
    """Anything but a float, a record included, is read as a whole number."""
    return FLOAT if kind == FLOAT else WHOLE


@functools.cache
def _fields(record: Any) -> tuple[Any, list[tuple[int, Any]]]:
    """The named tuple of lanes that stands for a record, and each field's first word and type."""
    found = {}
    for name, kind in record.members:
        word = record.offset(name) // 8
        if kind in (FLOAT, WHOLE):
            found[name] = word, LanesType(kind, WIDTH)
        elif isinstance(kind, types.NestedArray) and kind.dtype == FLOAT:
            found[name] = word, types.UniTuple(LanesType(FLOAT, WIDTH), kind.nitems)
    named = namedtuple("Fields", found)  # type: ignore[misc]
    members = [kind for _, kind in found.values()]
    return types.BaseTuple.from_types(members, named), list(found.values())


@primitive
def load(array: Any) -> Any:
    """A record's array field, as lanes."""
    result = LanesType(_item(array.dtype), array.nitems)

    def emit(context: Any, builder: Any, value: Any) -> Any:
        pointer = context.get_value_type(result).as_pointer()
        return builder.load(
            builder.bitcast(_data(context, builder, array, value), pointer), align=8
        )

    return result, emit


@primitive
def store(array: Any, kind: Any) -> Any:
    """Fill a record's array field."""
    wanted = LanesType(_item(array.dtype), array.nitems)

    def emit(context: Any, builder: Any, target: Any, values: Any) -> None:
        values = convert(context, builder, values, kind, wanted)
        data = _data(context, builder, array, target)
        builder.store(values, builder.bitcast(data, values.type.as_pointer()), align=8)

    return types.none, emit


@primitive
def look_up(table: Any, index: Any) -> Any:
    """Each lane's item of a table of 8-byte items."""
    result = LanesType(_item(table.dtype), WIDTH)

    def emit(context: Any, builder: Any, array: Any, places: Any) -> Any:
        column = _read_columns(builder, _rows(context, builder, table, array, places, 1), 1)[0]
        return builder.bitcast(column, context.get_value_type(result))

    return result, emit


@primitive
def gather(table: Any, index: Any) -> Any:
    """Each lane's record, with lanes for fields. The index runs through all the table's axes.

    Fields that go unused cost nothing, four at a time. A plain index gives the plain record.
    """
    if not isinstance(index, LanesType):
        return table.dtype, lambda context, builder, array, place: builder.gep(
            _data(context, builder, table, array), [context.cast(builder, place, index, WHOLE)]
        )
    (result, fields), words = _fields(table.dtype), table.dtype.size // 8

    def emit(context: Any, builder: Any, array: Any, places: Any) -> Any:
        columns = _read_columns(
            builder, _rows(context, builder, table, array, places, words), words
        )
        values = [
            context.make_tuple(builder, kind, columns[word : word + len(kind)])
            if isinstance(kind, types.UniTuple)
            else builder.bitcast(columns[word], context.get_value_type(kind))
            for word, kind in fields
        ]
        return context.make_tuple(builder, result, values)

    return result, emit


def _writing(table: Any, values: Any, adding: bool) -> Any:
    def emit(context: Any, builder: Any, array: Any, places: Any, given: Any, wanted: Any) -> None:
        if isinstance(values, LanesType):
            rows = _rows(context, builder, table, array, places, 1, wanted)
            for row, word in zip(rows, _words_of(builder, given), strict=True):
                builder.store(word, builder.bitcast(row, _WORD.as_pointer()))
            return
        numbers = ir.VectorType(_NUMBER, WIDTH)
        columns = [builder.bitcast(each, numbers) for each in cgutils.unpack_tuple(builder, given)]
        words = len(columns) if table.dtype == FLOAT else table.dtype.size // 8
        rows = _rows(context, builder, table, array, places, words, wanted)
        _write_columns(builder, rows, columns, adding)

    return types.none, emit


@primitive
def scatter(table: Any, index: Any, values: Any, wanted: Any) -> Any:
    """In the `wanted` lanes, set an 8-byte item, or from a tuple a row or a record's start."""
    return _writing(table, values, adding=False)


@primitive
def scatter_add(table: Any, index: Any, values: Any, wanted: Any) -> Any:
    """In the `wanted` lanes, add a tuple of floats to a record's first numbers."""
    return _writing(table, values, adding=True)
