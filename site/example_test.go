package site_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"path/filepath"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/site"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// Two sites in one program. Each has ten points of the line y = 2x + 1, and only north listens.
func Example() {
	folder := must(os.MkdirTemp("", "sites"))
	defer os.RemoveAll(folder) //nolint:errcheck // it is temporary
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	sites := []site.Options{
		{Name: "north", Key: filepath.Join(folder, "north.key"), State: filepath.Join(folder, "north"), Listener: listener},
		{Name: "south", Key: filepath.Join(folder, "south.key"), State: filepath.Join(folder, "south")},
	}
	plan := must(site.ParsePlan(fmt.Appendf(nil, `
		loss = "squared"
		lambda = 1e-4
		site = [{ name = "north", key = %q, address = %q }, { name = "south", key = %q }]`,
		must(site.NewKey(sites[0].Key)), listener.Addr(), must(site.NewKey(sites[1].Key)))))

	var both sync.WaitGroup
	for k, o := range sites {
		o.Read = func(context.Context, dataset.Options) (*dataset.Set, error) { // for a file, call dataset.Load with those options
			x, y := make([]float64, 10), make([]float64, 10)
			for i := range x {
				x[i] = float64(10*k + i)
				y[i] = 2*x[i] + 1
			}
			return dataset.FromDense(mat.NewDense(10, 1, x), y), nil
		}
		both.Go(func() {
			model, report, err := site.Run(context.Background(), plan, o)
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%s: y = %.2fx + %.2f\n", report.Status, model.Weights[0][0], model.Intercepts[0])
		})
	}
	both.Wait()
	// Output:
	// converged: y = 2.00x + 1.00
	// converged: y = 2.00x + 1.00
}
