"""Parquet files, which are read as the CSV file of the same table would be."""

import csv
import io
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.errors import InputError, import_extra
from cycleplugins.tables.cells import texts
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table


def read_parquet(content: bytes) -> Sheet | Table:
    parquet = import_extra("pyarrow.parquet", "parquet")
    layout = parquet.read_metadata(io.BytesIO(content))
    groups = [layout.row_group(at) for at in range(layout.num_row_groups)]
    parts = [group.column(at) for group in groups for at in range(layout.num_columns)]
    size_limits.check_entries(sum(part.num_values for part in parts))
    size_limits.check_file_size(sum(part.total_uncompressed_size for part in parts))
    # A long string that is stored once is not copied into every row.
    repeated = sorted({part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"})
    table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=repeated).read(
        use_threads=False
    )
    if not table.num_rows:
        raise InputError("the file holds no data")
    # pandas saves its index last.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda at: table.column_names[at] not in index)
    names = [table.column_names[at] for at in order]
    names = ["" if name.startswith("__index_level_") else name for name in names]
    columns = [np.concatenate([*map(_array, table.column(at).chunks)]) for at in order]
    if table.num_rows > table.num_columns + 4:
        return Sheet.of(names, columns, is_text=True)
    # It may be a matrix, whose names are matched as in a text.
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(names)
    for row in zip(*map(texts, columns), strict=True):
        writer.writerow(row)
        size_limits.check_file_size(text.tell())
    return Table(text.getvalue(), "\t")


def _array(chunk: Any) -> np.ndarray:
    types = import_extra("pyarrow", "parquet").types
    if types.is_dictionary(chunk.type):
        values = np.append(np.fromiter(texts(_array(chunk.dictionary)), object), "")
        return values[chunk.indices.fill_null(-1).to_numpy()]
    if types.is_list(chunk.type) or types.is_large_list(chunk.type):
        states = np.fromiter(texts(_array(chunk.flatten())), object)
        paths = np.split(states, np.cumsum(chunk.value_lengths().fill_null(0).to_numpy())[:-1])
        return np.fromiter((" > ".join(it or "NA" for it in path) for path in paths), object)
    if types.is_nested(chunk.type):
        return np.full(len(chunk), "", dtype=object)
    return np.asarray(chunk.to_numpy(zero_copy_only=False))
