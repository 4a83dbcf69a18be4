// The step's benchmarks are here so that `go test -bench ./...` finds them: typed so, it
// takes "./..." for the pattern, and looks in this folder alone.
package dsa_test

import (
	"strings"
	"testing"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func BenchmarkStep(b *testing.B) {
	for name := range strings.FieldsSeq("paper swarm mid wide dense-graph few many broad long") {
		b.Run("shape="+name, func(b *testing.B) {
			p, w, err := testenv.Must(bench.ParseShape(name))(b).Build(1)
			testenv.OK(b, err)
			for _, be := range backend.Available() {
				b.Run("backend="+be.Name, func(b *testing.B) {
					s := testenv.Must(kernel.New(p, w, kernel.Options{Backend: be.Name}))(b)
					testenv.BenchmarkSteps(b, s.Step, w.Nodes())
				})
			}
		})
	}
}
