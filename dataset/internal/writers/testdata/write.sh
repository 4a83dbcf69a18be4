#!/bin/sh
# Writes the files of this folder again. README.md lists what it needs.
set -eu
cd "$(dirname "$0")"
rm -rf ./*.parquet ./*.xlsx ./*.csv ./*.npz folder-* factors-parts
"${PYTHON:-python3}" -B write.py
gzip -9nf SPSS-portable.por
"${RSCRIPT:-Rscript}" write.R
"${PYTHON:-python3}" -B factors.py
"${RSCRIPT:-Rscript}" factors.R
"${RSCRIPT:-Rscript}" statistics.R
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for name in types-openpyxl types-openpyxl-1904 formulas; do
	soffice --headless --convert-to xlsx --outdir "$scratch" $name.xlsx >/dev/null
	mv "$scratch/$name.xlsx" $name-libreoffice.xlsx
done
