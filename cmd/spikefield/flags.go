package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/slurm"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// sharedFlags are the flags of every command that takes a model.
func sharedFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "set", Usage: "change a parameter of the model, as `NAME=VALUE`: g=5, mu_ext=25mV"},
		&cli.StringFlag{Name: "duration", Usage: "recorded `TIME`, such as 10s", DefaultText: "the model's"},
		&cli.StringFlag{Name: "warmup", Usage: "`TIME` before the recording starts", DefaultText: "the model's"},
		&cli.StringFlag{Name: "step", Usage: "`TIME` step, such as 0.1ms", DefaultText: "the model's"},
		&cli.StringFlag{
			Name: "timing", Usage: "spike times on the grid or not: `grid|exact`", DefaultText: "the model's",
		},
		seedFlag(), threadsFlag(), jsonFlag(),
	}
}

func seedFlag() cli.Flag {
	return &cli.Uint64Flag{Name: "seed", Value: 1, Usage: "random seed `N`"}
}

func threadsFlag() cli.Flag { return countFlag("threads", "use `N` threads", "all cores", 0, 4096) }

// threadsOf returns the threads to use; 0 stands for all cores.
func threadsOf(c *cli.Context) int { return cmp.Or(c.Int("threads"), slurm.Threads()) }

// countFlag returns a flag for a whole number within limits. Unset, it is 0.
func countFlag(name, usage, unset string, least, most int) cli.Flag {
	return &cli.IntFlag{Name: name, Usage: usage, DefaultText: unset, Action: func(_ *cli.Context, n int) error {
		if n < least || n > most {
			return usageErrorf("--%s takes a number from %d to %d, not %d", name, least, most, n)
		}
		return nil
	}}
}

func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func jsonFlag() cli.Flag { return switchFlag("json", "print the result as one JSON object") }

// runFlags are the shared flags that change a key of the model's [run].
var runFlags = []string{"duration", "warmup", "step", "timing"}

// modelSettings returns what the shared flags ask of [models.File.Resolve].
func modelSettings(c *cli.Context) []string {
	settings := slices.Clone(c.StringSlice("set"))
	for _, name := range runFlags {
		if c.IsSet(name) {
			settings = append(settings, "run."+name+"="+c.String(name))
		}
	}
	return settings
}

// openModel parses the model that is the command's only argument.
func openModel(c *cli.Context) (*models.File, error) {
	switch args := c.Args().Slice(); {
	case len(args) == 0:
		return nil, usageErrorf("%s needs a MODEL: a model file, or one of %s",
			c.Command.Name, strings.Join(models.Builtins(), ", "))
	case len(args) > 1:
		return nil, usageErrorf("%s takes one MODEL, but got %q; each parameter needs its own --set, "+
			"and a value with a space needs quotes",
			c.Command.Name, args)
	}
	return models.Open(c.Args().First())
}

// loadModel resolves the command's model with the shared flags.
func loadModel(c *cli.Context) (*models.Model, error) {
	file, err := openModel(c)
	if err != nil {
		return nil, err
	}
	return resolveModel(c, file)
}

// resolveModel applies the shared flags to a file, and prints the model's notes.
func resolveModel(c *cli.Context, file *models.File) (*models.Model, error) {
	m, err := file.Resolve(modelSettings(c)...)
	if err == nil {
		err = m.CheckClosure(theory.Closures())
	}
	if faults, ok := errors.AsType[*models.Error](err); ok {
		for i := range faults.Problems { // name a setting as the user typed it
			p := &faults.Problems[i]
			if name, value, isSetting := strings.Cut(p.Field, "="); isSetting && p.File == "" {
				p.Field = "--set " + p.Field
				if slices.Contains(runFlags, name) && c.IsSet(name) && c.String(name) == value {
					p.Field = "--" + name + " " + value
				}
			}
		}
	}
	if err != nil {
		return nil, err
	}
	printNotes(c, m.Notes())
	return m, nil
}

func closureFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "closure", Usage: "single-neuron theory `NAME`: " + strings.Join(theory.Closures(), ", "),
		DefaultText: "the model's; else rescaled-hertz, or auto for instantaneous synapses",
		Action:      func(_ *cli.Context, name string) error { return badInput(theory.Closure(name).Check()) },
	}
}

func effortFlag() cli.Flag {
	return &cli.Float64Flag{
		Name: "effort", Usage: "scale the work of the closures that simulate by `X`; 4 halves their errors",
		DefaultText: "1, or less under auto",
		Action: func(_ *cli.Context, x float64) error {
			if !(x > 0 && x <= 100) {
				return usageErrorf("--effort takes a number above 0 and at most 100, not %g", x)
			}
			return nil
		},
	}
}

// closureOf returns "", which stands for the model's default, unless --closure is given.
func closureOf(c *cli.Context) theory.Closure { return theory.Closure(c.String("closure")) }

func toleranceFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{
			Name: "rate-tolerance", Usage: "`SHARE` by which a rate may differ and still agree", DefaultText: "5%",
		},
		&cli.StringFlag{Name: "tolerance", Usage: "the same `SHARE` for the other numbers", DefaultText: "10%"},
		&cli.StringFlag{
			Name: "curve-tolerance", Usage: "largest `DISTANCE` between curves that agree", DefaultText: "0.1",
		},
	}
}

func tolerancesOf(c *cli.Context) (compare.Tolerances, error) {
	var faults []error
	share := func(name string) float64 {
		if !c.IsSet(name) {
			return 0
		}
		text, percent := strings.CutSuffix(strings.TrimSpace(c.String(name)), "%")
		q, err := models.ParseQuantity(text)
		if err != nil || q.Unit != "" || q.Value <= 0 || q.Value > 1 && !percent {
			faults = append(faults, usageErrorf("--%s takes a share above zero, such as 5%% or 0.05, not %q",
				name, c.String(name)))
		}
		if percent {
			return q.Value / 100
		}
		return q.Value
	}
	t := compare.Tolerances{
		Rate: share("rate-tolerance"), Other: share("tolerance"), Distance: share("curve-tolerance"),
	}
	return t, errors.Join(faults...)
}
