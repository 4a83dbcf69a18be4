# The formats of Stata, SAS and SPSS, which are refused by name. They are compressed to save room.
d <- data.frame(dose = c(1.5, -2, 3), ill = c(0, 1, 1))
save <- function(path, write, ...) {
  write(d, path, ...)
  system2("gzip", c("-9nf", path))
}
for (version in c(8, 10, 12, 13, 15)) save(sprintf("Stata-%d.dta", version), haven::write_dta, version = version)
for (version in c(5, 8)) save(sprintf("SAS-%d.xpt", version), haven::write_xpt, version = version, name = "d")
save("SAS-9.sas7bdat", haven::write_sas)
save("SPSS-plain.sav", haven::write_sav)
save("SPSS-packed.zsav", haven::write_sav, compress = "zsav")
