"""Made-up categorical columns. The declared order is never that of appearance, nor of the alphabet."""
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

pd.options.future.infer_string = False  # which fastparquet cannot write
LEVELS = ["low", "none", "mid", "high"]
WORDS, NUMBERS = ["mid", "low", "high", "low", "mid", "high"], [5, 1, 10, 1, 5, 10]
DIGITS = [str(n) for n in NUMBERS]

frame = pd.DataFrame({
    "word": pd.Categorical(WORDS, LEVELS),
    "number": pd.Categorical(NUMBERS, [10, 5, 1], ordered=True),
    "plain": DIGITS,
    "y": pd.Categorical(["ill", "well"] * 3, ["well", "ill"]),
})
frame.to_parquet("factors-pandas.parquet", row_group_size=2)
frame.to_parquet("factors-fastparquet.parquet", engine="fastparquet")
frame.to_parquet("factors-parts", partition_cols=["number"], basename_template="part-{i}.parquet")
pl.DataFrame({"word": pl.Series(WORDS, dtype=pl.Enum(LEVELS)), "number": pl.Series(DIGITS, dtype=pl.Categorical), "y": range(6)}).write_parquet(
    "factors-polars.parquet", row_group_size=2
)
pq.write_table(
    pa.table({
        "word": pa.DictionaryArray.from_arrays([2, 0, 3, 0, 2, 3], LEVELS, ordered=True),
        "number": pa.array(DIGITS).dictionary_encode(),
        "plain": pa.array(NUMBERS).dictionary_encode(),
    }),
    "factors-pyarrow.parquet",
)
for name, levels in {"some": ["low", "high"], "reversed": LEVELS[::-1]}.items():
    frame.assign(word=pd.Categorical(["low", "high"] * 3, levels)).to_parquet(f"factors-{name}.parquet")
