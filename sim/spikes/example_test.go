package spikes_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/sim/spikes"
)

func ExampleCreate() {
	dir, _ := os.MkdirTemp("", "spikes")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "run.arrow")

	w, err := spikes.Create(path, spikes.Header{Populations: []spikes.Population{{Name: "E", Size: 3}}, End: 1},
		spikes.WriteOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Abort()
	if err := w.Write([]float64{0.25, 0.5}, []uint32{2, 0}); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	trains, err := spikes.Read(path)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(trains.Times, trains.Neurons, "of", trains.Size())
	// Output: [0.25 0.5] [2 0] of 3
}

func ExampleImport() {
	paths, _ := filepath.Glob("testdata/nest/I-*.dat") // one file for each of NEST's threads
	first := 401
	trains, _, err := spikes.Import(context.Background(), paths, spikes.ImportOptions{
		Populations: []spikes.Population{{Name: "I", Size: 100}},
		FirstNeuron: &first,
		Window:      &spikes.Span{Start: 1, End: 11},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f Hz\n", float64(len(trains.Times))/float64(trains.Size())/(trains.End-trains.Start))
	// Output: 5.885 Hz
}
