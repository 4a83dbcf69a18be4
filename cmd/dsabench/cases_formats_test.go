package main

import "testing"

func TestCasesOfFormatsAreRefused(t *testing.T) {
	withTestdata(t, "cases")
	for line, says := range map[string][]string{
		"cyrillic.csv --loss squared": {"cyrillic.csv:2:", "--encoding windows-1252"},
		"lz4-corrupt.parquet":         {`page 1 of column "instant_ns"`, "damaged"},
		"cost.svm":                    {"cost.svm:2:", `"cost:50"`},
	} {
		dsabench(t, "train "+line).want(t, exitFailed, says...)
	}
}

func TestAModelRemembersItsEncoding(t *testing.T) {
	withTestdata(t, "cases")
	trained(t, "cyrillic.csv --loss squared --encoding windows-1251")
	dsabench(t, "predict cyrillic.csv --model m").want(t, exitDone, "windows-1251, as in training")
}
