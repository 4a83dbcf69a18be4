# Made-up tables from R. write.py has their values.
d <- data.frame(
  r_integer = c(-.Machine$integer.max, .Machine$integer.max, -3L, NA, 7L),
  r_double = c(-1e308, 1e308, -0.1, NA, 1e-5),
  r_logical = c(FALSE, TRUE, FALSE, NA, TRUE),
  r_date = as.Date(c("1900-03-01", "9999-12-31", "1969-12-31", NA, "2024-02-29")),
  r_instant = as.POSIXct(86400 * c(-10000, 10000, -0.25, NA, 0.5), tz = "UTC"),
  r_difftime = as.difftime(c(-1e6, 1e6, -3, NA, 7), units = "mins"),
  y = c(-1L, 1L, -1L, 1L, 1L)
)
nanoparquet::write_parquet(d, "types-r.parquet", encoding = c(r_logical = "PLAIN", "RLE_DICTIONARY"))
nanoparquet::write_parquet(d, "types-r-plain.parquet", encoding = "PLAIN")
d$r_difftime <- NULL # the other formats lose its unit
writexl::write_xlsx(d, "types-r.xlsx")
foreign::write.arff(d, "types-r.arff")
rownames(d) <- c(12, 3, 40, 7, 9) # as after a filter and a sort
write.table(d[-5], "types-r.txt")
