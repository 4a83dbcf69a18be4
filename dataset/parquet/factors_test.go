package parquet

import (
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/folder"
	"github.com/dsa/dsa/internal/testenv"
)

func TestDeclaredLevels(t *testing.T) {
	const words, numbers, classes, unordered = "low none mid high", "10 5 1", "well ill", ""
	for names, want := range map[string]map[string]string{
		"pandas":          {"word": words, "number": unordered, "y": classes},
		"fastparquet":     {"word": words, "number": numbers, "y": classes},
		"polars":          {"word": words, "number": unordered},
		"pyarrow":         {"word": words, "number": unordered},
		"r-arrow":         {"word": words, "number": numbers, "y": classes},
		"r-nanoparquet":   {"word": words, "number": numbers, "y": classes},
		"some pandas":     {"word": words, "number": unordered, "y": classes},
		"pandas reversed": {"word": unordered, "number": unordered, "y": classes},
	} {
		var parts []folder.Part
		for name := range strings.FieldsSeq(names) {
			parts = append(parts, folder.Part{Path: filepath.Join("..", "internal", "writers", "testdata", "factors-"+name+".parquet")})
		}
		source, got := testenv.Must(open(nil, parts, false))(t), map[string]string{}
		for c, column := range source.Columns() {
			if column.Categorical {
				got[column.Name] = strings.Join(testenv.Must(source.Levels(c))(t), " ")
			}
		}
		if !maps.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", names, got, want)
		}
	}
}
