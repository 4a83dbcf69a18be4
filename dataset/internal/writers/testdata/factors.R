# The columns of factors.py, from R.
d <- data.frame(
  word = factor(c("mid", "low", "high", "low", "mid", "high"), c("low", "none", "mid", "high")),
  number = ordered(c(5, 1, 10, 1, 5, 10), c(10, 5, 1)),
  y = factor(c("ill", "well"), c("well", "ill"))
)
arrow::write_parquet(d, "factors-r-arrow.parquet", chunk_size = 2)
nanoparquet::write_parquet(d, "factors-r-nanoparquet.parquet")
