// Command counted is the simulation that the suite instructions runs under qemu:
//
//	counted MODEL SECONDS FILE
//
// It warms up for SECONDS on one thread, and then records as long into FILE. It
// marks both ends of the recording for the plugin, and prints the synaptic events between them.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"sync"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: counted MODEL SECONDS FILE")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

// mark makes a system call that nothing else in the program makes.
func mark() { _ = os.Getppid() }

func run(model, duration, file string) error {
	seconds, err := strconv.ParseFloat(duration, 64)
	if err != nil {
		return err
	}
	m, err := models.Load(model)
	if err != nil {
		return err
	}
	m.Run.Warmup, m.Run.Duration = seconds, seconds
	var start float64
	var once sync.Once
	options := sim.Options{Seed: 1, Threads: 1, Progress: func(done, _ float64) {
		if done >= seconds {
			once.Do(func() {
				start = done
				mark()
			})
		}
	}}
	network, err := sim.Build(context.Background(), m, options)
	if err != nil {
		return err
	}
	defer network.Close()
	result, err := network.RunToFile(context.Background(), file, spikes.WriteOptions{})
	if err != nil {
		return err
	}
	mark()
	var perSecond float64
	for i, p := range m.Projections {
		perSecond += result.Rates[p.From] * m.Synapses(&m.Projections[i])
	}
	fmt.Println(perSecond * (result.End - start))
	return nil
}
