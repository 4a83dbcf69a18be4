"""Made-up tables from the Python writers, and want.json, which has their values as numbers."""
import datetime as dt
import json
import uuid
from decimal import Decimal

import fastparquet
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pyreadstat
import scipy.sparse
from openpyxl.utils.datetime import CALENDAR_MAC_1904

EPOCH = dt.datetime(1970, 1, 1)
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
LABELS = [-1, 1, -1, 1, 1]
want, arrays = {}, {}


def days(when):
    if not isinstance(when, dt.datetime):
        when = dt.datetime.combine(when, dt.time())
    return (when - EPOCH) / dt.timedelta(days=1)


def column(name, kind, values, number=float):
    """The values are the least, the greatest, a negative one if there is any, and another."""
    values = values[:3] + [None] + values[3:]
    arrays[name] = pa.array(values, kind)
    want[name] = [None if v is None else number(v) for v in values]


for bits in 8, 16, 32, 64:
    column(f"int{bits}", f"int{bits}", [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, -3, 7])
    column(f"uint{bits}", f"uint{bits}", [0, 2**bits - 1, 2 ** (bits - 1), 7])
for kind in np.float16, np.float32, np.float64:
    limits = np.finfo(kind)
    column(kind.__name__, pa.from_numpy_dtype(kind), [limits.min, limits.max, kind(-0.1), limits.smallest_subnormal])
for digits in 9, 18, 38:
    most = Decimal("9" * (digits - 2) + ".99")
    column(f"decimal{digits}", pa.decimal128(digits, 2), [most.copy_negate(), most, Decimal("-0.03"), Decimal("19.90")])
column("bool", pa.bool_(), [False, True, False, True])
column("date", pa.date32(), [dt.date.min, dt.date.max, dt.date(1969, 12, 31), dt.date(2024, 2, 29)], days)
for unit, n in PER_SECOND.items():
    most = 2**63 - 1
    span = [-most, most] if unit == "ns" else [-62135596800 * n, 253402300800 * n - 1]  # years 1 to 9999
    column(f"instant_{unit}", pa.timestamp(unit), span + [-1, 10**9 * n], lambda v: v / n / 86400)
    column(f"time_{unit}", (pa.time32 if n < 10**6 else pa.time64)(unit), [0, 86400 * n - 1, 1, 45960 * n], lambda v: v / n)
    column(f"duration_{unit}", pa.duration(unit), [-most, most, -3 * n, 129 * n], lambda v: v / n)
column("zoned", pa.timestamp("us", "Asia/Tokyo"), [-(10**15), 10**15, -1, 0], lambda v: v / 86400e6)
column("text", pa.string(), ["-1e308", "1e308", "-3", "7"])
table = pa.table(arrays | {"y": pa.array(LABELS, pa.int8())})

pq.write_table(table, "types-pyarrow.parquet")
pq.write_table(table, "types-pyarrow-plain.parquet", use_dictionary=False, store_decimal_as_integer=True, compression="gzip")
pq.write_table(table, "types-pyarrow-v2.parquet", data_page_version="2.0", store_decimal_as_integer=True, compression="zstd")
pq.write_table(table.select(["instant_ns", "instant_us", "y"]), "types-pyarrow-int96.parquet", use_deprecated_int96_timestamps=True, compression="lz4")
nested = pa.StructArray.from_arrays([arrays["duration_ms"], arrays["int16"]], ["duration_ms", "int16"])
pq.write_table(pa.table({"struct": nested, "y": LABELS}), "types-pyarrow-struct.parquet", compression="brotli")
spark = {"fields": [{"name": "duration_us", "type": "interval day to second"}, {"name": "y", "type": "long"}]}
with pq.ParquetWriter("types-pyarrow-as-spark.parquet", table.select(["duration_us", "y"]).schema, store_schema=False) as w:
    w.write_table(table.select(["duration_us", "y"]))
    w.add_key_value_metadata({"org.apache.spark.sql.parquet.row.metadata": json.dumps(spark)})

# polars has no unit of seconds, nor dictionaries that can be turned off.
pl.from_arrow(table.drop(["duration_s"])).write_parquet("types-polars.parquet")

nullable = {pa.type_for_alias(name.lower()): pd.api.types.pandas_dtype(name) for bits in (8, 16, 32, 64) for name in (f"Int{bits}", f"UInt{bits}")}
frame = table.drop(["y"]).to_pandas(types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_time(kind) else nullable.get(kind))
for frequency in "Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "h", "min", "ms":
    periods = pd.PeriodIndex(["1700-01-01", "2200-12-31 23:59", "1969-12-31", None, "2020-02-15 10:30"], freq=frequency)
    frame[f"period_{frequency}"] = periods
    want[f"period_{frequency}"] = [None if p is pd.NaT else days(p.start_time.to_pydatetime()) for p in periods]
frame["y"] = np.array(LABELS, np.int8)
frame.to_parquet("types-pandas.parquet")
frame.to_parquet("types-pandas-plain.parquet", use_dictionary=False)
frame[["int8", "int32", "uint32", "float32", "instant_ns", "y"]].to_parquet("types-fastparquet.parquet", engine="fastparquet")
fastparquet.write("old-lz4.parquet", pd.DataFrame({"x": [1.5] * 5, "y": LABELS}), compression="LZ4")

# Pages of nulls before, between and after pages of values.
gaps = [None if i // 8 % 2 == 0 else i for i in range(40)]
gappy = pa.table({"n": gaps, "odd": [v and v % 2 == 1 for v in gaps], "word": [v and "ab"[v % 2] for v in gaps], "none": [None] * 40, "y": range(40)})
gappy.to_pandas().to_csv("null-pages.csv", index=False)
for name, options in {
    "dictionary": {},
    "plain": {"use_dictionary": False},
    "delta": {"use_dictionary": False, "compression": "zstd", "column_encoding": {"n": "DELTA_BINARY_PACKED", "word": "DELTA_BYTE_ARRAY"}},
}.items():
    pq.write_table(gappy, f"null-pages-{name}.parquet", data_page_version="2.0", data_page_size=1, write_batch_size=8, max_rows_per_page=8, **options)

# pyarrow always writes a value, so this takes one out of the footer, where fastparquet keeps a key with none.
fastparquet.write("bare-key.parquet", pd.DataFrame({"x": [1.5, -2, 3, 4, 5], "y": LABELS}), custom_metadata={"k": "VVV"})
with open("bare-key.parquet", "r+b") as f:
    data = f.read()
    value = b"\x18\x03VVV"
    assert data.count(value) == 1
    length = int.from_bytes(data[-8:-4], "little") - len(value)
    f.seek(0)
    f.truncate(f.write(data[:-8].replace(value, b"") + length.to_bytes(4, "little") + b"PAR1"))
assert pq.read_table("bare-key.parquet").num_rows == 5

# Values that are to be levels, in each format.
ids = [uuid.UUID(int=(2**127 + 12345) * k % 2**128) for k in (1, 2, 3)]
levels = pd.DataFrame({
    "single": np.float32([0.1, 2.7, 1e-5]),
    "half": np.float16([0.1, 2.7, 3]),
    "double": [1e-5, 1e22, -0.5],
    "decimal": [Decimal("1.50"), Decimal("-0.10"), Decimal("20.00")],
    "long": [Decimal(10**20 + k) for k in range(3)],
    "instant": pd.to_datetime(["2024-01-31 10:00:00.000", "1969-01-01 00:00:00.000", "2024-01-31 10:00:00.250"]),
    "zoned": pd.to_datetime(["2024-01-31 10:00", "2024-07-31 10:00", "2024-01-01 01:00"]).tz_localize("Europe/Oslo"),
    "day": [dt.date(2024, 1, 31), dt.date(1950, 6, 1), dt.date(2000, 1, 1)],
    "time": [dt.time(12, 46), dt.time(0, 0, 1, 500000), dt.time(23, 59, 59)],
    "wait": pd.to_timedelta([129, -60, 90000.5], unit="s"),
    "month": pd.PeriodIndex(["2020-01", "1960-12", "2020-02"], freq="M"),
    "uuid": ids,
    "flag": [True, False, True],
    "y": [1, 0, 1],
})
levels.to_csv("levels.csv", index=False)
typed = pa.Table.from_pandas(levels.drop(columns="uuid")).add_column(11, "uuid", pa.array([u.bytes for u in ids], pa.uuid()))
pq.write_table(typed, "levels.parquet")

# One table, whole and in parts.
shops = pd.DataFrame({"x": np.arange(12) * 0.5 - 2, "town": ["Lund", "a/b c=é", None] * 4, "year": [2023] * 6 + [2024] * 6, "y": np.arange(12) ** 2})
shops.to_csv("folder.csv", index=False)
shops.to_parquet("folder-pandas", partition_cols=["year", "town"], basename_template="part-{i}.parquet")
ds.write_dataset(pa.Table.from_pandas(shops).replace_schema_metadata(), "folder-pyarrow", format="parquet", partitioning=["year"], partitioning_flavor="hive", max_rows_per_file=4, max_rows_per_group=2)
pl.from_pandas(shops).write_parquet("folder-polars", partition_by=["year"])

scipy.sparse.save_npz("booleans.npz", scipy.sparse.coo_matrix(([True] * 3, ([0, 0, 1], [1, 1, 0])), shape=(2, 2)))

# A workbook has doubles, booleans and text. Its dates and times are numbers with a format.
cells = {
    "cell_number": ([-9.99999999999999e307, 9.99999999999999e307, -0.123456789012345, 1e-5], "0.0", float),
    "cell_percent": ([-1, 1, -0.125, 0.12], "0%", float),
    "cell_money": ([-1234.5, 1234.5, -3, 7], '#,##0.00 "days";[Red]-#,##0.00', float),
    "cell_bool": ([False, True, False, True], "General", float),
    "cell_date": ([dt.date(1904, 1, 2), dt.date.max, dt.date(1969, 12, 31), dt.date(2024, 2, 29)], "mm-dd-yy", days),
    "cell_month": ([dt.date(1904, 1, 2), dt.date.max, dt.date(1969, 12, 31), dt.date(2024, 2, 29)], "mmmm", days),
    "cell_instant": ([dt.datetime(1904, 1, 2), dt.datetime(9999, 12, 31, 23, 59, 59), dt.datetime(1969, 12, 31, 18), dt.datetime(2024, 2, 29, 1, 2, 3)], "d.m.yy", days),
    "cell_time": ([dt.time(0), dt.time(23, 59, 59), dt.time(0, 0, 1), dt.time(12, 46)], "h:mm AM/PM", lambda t: 3600 * t.hour + 60 * t.minute + t.second),
    "cell_elapsed": ([dt.timedelta(0), dt.timedelta(days=400), dt.timedelta(hours=-3), dt.timedelta(seconds=129)], "[h]:mm:ss", dt.timedelta.total_seconds),
}
for name, epoch in {"types-openpyxl": None, "types-openpyxl-1904": CALENDAR_MAC_1904}.items():
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    sheet = book.active
    sheet["A1"] = "A title, with a comma"
    for c, (heading, (values, code, number)) in enumerate([*cells.items(), ("y", (None, "General", None))], start=2):
        values = values[:3] + [None] + values[3:] if values else LABELS
        for r, value in enumerate([heading] + values, start=3):
            sheet.cell(r, c, value).number_format = code
        if number:
            want[heading] = [None if v is None else number(v) for v in values]
    sheet["N5"].number_format = "0%"  # a style and no value
    book.create_sheet("Empty")
    book.save(f"{name}.xlsx")
frame[["int8", "uint32", "bool", "y"]].to_excel("types-pandas.xlsx", engine="xlsxwriter")

book = openpyxl.Workbook()
for row in ["x", "word", "y"], ["=1+2", '="a"', 1], ["=1/0", "two\nlines", 0], ["=-2*2", '=""', 1]:
    book.active.append(row)
book.save("formulas.xlsx")
pl.DataFrame({"x": [1, 2], "y": [3, 5]}).write_excel("formulas-polars.xlsx", column_totals=True)
pyreadstat.write_por(pd.DataFrame({"X": [1.5, -2, 3], "Y": [0.0, 1, 1]}), "SPSS-portable.por")

# What write.R holds.
want |= {
    "r_integer": [-(2**31) + 1, 2**31 - 1, -3, None, 7],
    "r_double": [-1e308, 1e308, -0.1, None, 1e-5],
    "r_logical": [0, 1, 0, None, 1],
    "r_date": [days(dt.date(1900, 3, 1)), days(dt.date.max), -1, None, 19782],
    "r_instant": [-10000, 10000, -0.25, None, 0.5],
    "r_difftime": [-6e7, 6e7, -180, None, 420],
}
with open("want.json", "w") as f:
    f.write("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(values)}" for name, values in want.items()) + "\n}\n")
