//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/dsa/dsa/internal/testenv"
)

// testdata/released has a folder for each release, with what scripts written
// against it may rely on. Its README describes the files.

// released returns the text of one file for each release.
func released(t *testing.T, name string) (texts []string) {
	for _, path := range testenv.Must(filepath.Glob(filepath.Join("testdata", "released", "*", name)))(t) {
		texts = append(texts, strings.TrimSpace(get(t, path)))
	}
	if texts == nil {
		t.Fatalf("no release has a %s", name)
	}
	return texts
}

func wantAll(t *testing.T, what string, got, want []string) {
	t.Helper()
	for _, line := range want {
		if !slices.Contains(got, line) {
			t.Errorf("%s no longer has %q", what, line)
		}
	}
}

// flagsOf describes the flags and arguments of a command and of those below it.
func flagsOf(command *kong.Node) (lines []string) {
	values := slices.Clone(command.Positional)
	for _, flag := range command.Flags {
		values = append(values, flag.Value)
	}
	for _, v := range values {
		name, kind := "--"+v.Name, v.Target.Type()
		if v.Flag == nil {
			name = fmt.Sprintf("argument%d", v.Position+1)
		}
		if kind.Kind() == reflect.Pointer {
			kind = kind.Elem()
		}
		lines = append(lines, fmt.Sprintf("%s %s %s default=%q required=%t", command.Name, name, kind.Kind(), v.Default, v.Required))
	}
	for _, child := range command.Children {
		lines = append(lines, flagsOf(child)...)
	}
	return lines
}

func TestReleasedFlags(t *testing.T) {
	now := flagsOf(newParser(new(commandLine)).Model.Node)
	for _, text := range released(t, "flags.txt") {
		wantAll(t, "the command line", now, strings.Split(text, "\n"))
	}
}

// fieldsOf gives the path and type of every value in some JSON.
func fieldsOf(t *testing.T, path string, text json.RawMessage) (lines []string) {
	switch text[0] {
	case '{':
		var object map[string]json.RawMessage
		testenv.OK(t, json.Unmarshal(text, &object))
		for name, value := range object {
			lines = append(lines, fieldsOf(t, path+"."+name, value)...)
		}
		return lines
	case '[':
		var list []json.RawMessage
		testenv.OK(t, json.Unmarshal(text, &list))
		for _, value := range list {
			lines = append(lines, fieldsOf(t, path+"[]", value)...)
		}
		return lines
	case '"':
		return []string{path + " string"}
	case 't', 'f':
		return []string{path + " boolean"}
	case 'n':
		return []string{path + " null"}
	}
	return []string{path + " number"}
}

// outputOf runs a line of json.txt.
func outputOf(t *testing.T, line string) string {
	switch {
	case strings.HasPrefix(line, "paper") && testing.Short():
		t.Skip("the experiments take some seconds")
	case strings.HasSuffix(line, " --mpi"):
		needMPI(t)
		return ranks(t, 2, strings.TrimSuffix(line, " --mpi")).wait().want(t, exitDone).stdout
	}
	stdout := dsabench(t, "--json "+line).want(t, exitDone).stdout
	if strings.HasSuffix(line, "--model written.json") {
		return get(t, "written.json")
	}
	return stdout
}

func TestReleasedJSON(t *testing.T) {
	texts := released(t, "json.txt")
	withVersion1(t)
	put(t, "depth.json", `{"format":1,"loss":"squared","weights":[[1]],"intercepts":[0]}`)
	put(t, "depth", "1 1:2\n3 1:4\n")
	put(t, "wards", wards(300, true))
	t.Setenv("DSABENCH_AS_MAIN", "1")
	for _, text := range texts {
		for section := range strings.SplitSeq(text, "\n\n") {
			lines := strings.Split(section, "\n")
			t.Run(lines[0], func(t *testing.T) {
				wantAll(t, "its JSON", fieldsOf(t, "", []byte(outputOf(t, lines[0]))), lines[1:])
			})
		}
	}
}

// No command line gives these on every machine.
func TestReleasedJSONThatDependsOnTheMachine(t *testing.T) {
	info := infoReport{Features: []string{"AVX"}, Backends: []backendInfo{{Reason: "absent"}}}
	wantAll(t, "info", fieldsOf(t, "", testenv.Must(json.Marshal(info))(t)), []string{".features[] string", ".backends[].reason string"})
	wantAll(t, "graph", fieldsOf(t, "", testenv.Must(json.Marshal(graphReport{Violation: "rounding"}))(t)), []string{".violation string"})
}
