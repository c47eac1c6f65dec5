"""The six tables as Parquet files.

A Parquet file is unreadable until it is closed, and cannot be reopened. So each checkpoint closes a
part, and the parts are joined when the run ends.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from forcs_fast.results import variables
from forcs_fast.results.folder.files import force_to_disk, patiently, writing_to
from forcs_fast.results.folder.names import parquet_part
from forcs_fast.results.folder.output_folder import RESULTS_FORMAT
from forcs_fast.results.folder.ownership import OwnFiles
from forcs_fast.results.variables import Table
from forcs_fast.results.writers.background import Background
from forcs_fast.results.writers.tables import ColumnBatches, TableWriter, Written
from forcs_fast.scenario import paths
from forcs_fast.scenario.scenario import Scenario
from forcs_kernels.state.layout import Rows

_ROW_GROUP = 1 << 17


class ParquetTables(TableWriter):
    def __init__(
        self,
        own: OwnFiles,
        scenario: Scenario,
        background: Background,
        written: Written | None,
    ) -> None:
        self._background = background
        self._tables = {
            table.name: _Parts(own, table, scenario, written) for table in variables.TABLES
        }

    def write(self, table: Table, year: int, rows: Rows) -> None:
        self._background.submit(self._tables[table.name].add, year, rows)

    def commit(self, written: Written, durable: bool) -> None:
        self._background.finish()
        for parts in self._tables.values():
            parts.commit(written, durable)

    def finish(self) -> None:
        for parts in self._tables.values():
            parts.join()

    def close(self) -> None:
        for parts in self._tables.values():
            with suppress(OSError):
                parts.close()


class _Parts:
    def __init__(
        self, own: OwnFiles, table: Table, scenario: Scenario, written: Written | None
    ) -> None:
        self._own = own
        self._table = table
        self._final = f"{table.name}.parquet"
        self._batches = ColumnBatches(table, scenario, _ROW_GROUP)
        self._writer: Any = None
        pattern = paths.pattern_of(parquet_part(table))
        lengths = written.lengths if written else {}
        self._closed = {name: size for name, size in lengths.items() if pattern.fullmatch(name)}
        own.remove(set(own.folder.numbered(parquet_part(table)).values()) - set(self._closed))

        codes = pa.array(np.array([ecoregion.map_code for ecoregion in scenario.ecoregions]))
        names = pa.array(scenario.ecoregion_names)
        self._labels = {
            "ecoregion": names if table is variables.SUMMARY else codes,
            "species": pa.array(scenario.species_names),
        }
        fields = []
        for column in table.columns:
            kind = pa.float64() if column in table.values else pa.int32()
            kind = self._labels[column.name].type if column.name in self._labels else kind
            about = {"units": column.units, "description": column.description}
            fields.append(pa.field(column.name, kind, nullable=False, metadata=about))
        about = {"description": table.description, "forcs_fast_format": str(RESULTS_FORMAT)}
        self._schema = pa.schema(fields, about)

    def add(self, year: int, rows: Rows) -> None:
        for columns in self._batches.add(year, rows):
            self._write(columns)

    def commit(self, written: Written, durable: bool) -> None:
        for columns in self._batches.rest():
            self._write(columns)
        if self._writer is not None:
            path = self._own.folder.file(self._open_name())
            with writing_to(path):
                self.close()
                if durable:
                    force_to_disk(path)
                self._closed[self._open_name()] = path.stat().st_size
        written.lengths.update(self._closed)

    def join(self) -> None:
        parts = [self._name(number) for number in range(len(self._closed))]
        sources = list(map(self._own.folder.file, parts))
        if len(parts) == 1 and not self._own.holds(self._final):
            final = self._own.claim(self._final)
            with writing_to(final):
                patiently(lambda: sources[0].replace(final))
            self._own.settle(self._final)
            self._own.folder.prune(parts[0])
        elif not self._own.holds(self._final):
            with (
                self._own.replacing(self._final, durable=True) as path,
                self._new_writer(path) as writer,
            ):
                for group in self._row_groups(sources):
                    writer.write_table(group.combine_chunks())
        self._own.remove(parts)

    def _row_groups(self, parts: list[Path]) -> Iterator[Any]:
        """Cut as in a run with a single part, so that checkpoints leave no trace in the bytes."""
        waiting = self._schema.empty_table()
        for part in parts:
            with pq.ParquetFile(part) as source:
                for group in range(source.num_row_groups):
                    waiting = pa.concat_tables([waiting, source.read_row_group(group)])
                    while len(waiting) >= _ROW_GROUP:
                        yield waiting.slice(0, _ROW_GROUP)
                        waiting = waiting.slice(_ROW_GROUP)
        if len(waiting):
            yield waiting

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()

    def _name(self, number: int) -> str:
        return paths.for_year(parquet_part(self._table), number)

    def _open_name(self) -> str:
        return self._name(len(self._closed))

    def _new_writer(self, path: Path) -> Any:
        values = [column.name for column in self._table.values]
        keys = [name for name in self._schema.names if name not in values]
        return pq.ParquetWriter(
            path,
            self._schema,
            compression="zstd",
            use_dictionary=keys,
            use_byte_stream_split=values,
        )

    def _write(self, columns: list[NDArray[Any]]) -> None:
        arrays = [
            self._labels[name].take(column) if name in self._labels else pa.array(column)
            for name, column in zip(self._schema.names, columns, strict=True)
        ]
        path = self._own.folder.file(self._open_name())
        with writing_to(path):
            if self._writer is None:
                self._writer = self._new_writer(self._own.claim(self._open_name()))
            self._writer.write_table(pa.Table.from_arrays(arrays, schema=self._schema))
