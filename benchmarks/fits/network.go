package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"

	"github.com/spikefield/spikefield/internal/zoo"
)

// factors are the parameters that can be hidden. Each multiplies some values of a network, so its true value is 1.
var factors = []struct {
	name, pattern string
	width         float64 // the ratio of the ends of its range
}{
	{"J", `(weight = "[^"]*)("\ndelay)`, 4},
	{"g", `(weight = "-[^"]*)(")`, 1.8},
	{"drive", `(mean = "[^"]*|kHz)(")`, 2},
	{"tau_m", `(tau_m = "[^"]*)(")`, 4},
	{"c1", `(c1 = "[^"]*)(")`, 4},
	{"tau_s", `(tau_s = "(?:0\.|[1-9])[^"]*)(")`, 4},
}

// delay finds the lines with delays, which must be at least one step.
var delay = regexp.MustCompile(`(?m)^delay = .*`)

// network is one of the zoo's with 2 to 4 hidden parameters.
type network struct {
	kind, text   string
	free, starts []string
}

// draw returns the network of a seed. The true value of a parameter lies anywhere in its range, and the fit starts in
// the middle. To save time, only the zoo's smallest networks count, and they get a step of 0.5 ms.
func draw(seed uint64) (n network, small bool) {
	n.kind, n.text = "LIF", zoo.Draw(seed)
	if strings.Contains(n.text, `"glm"`) {
		n.kind = "GLM"
	}
	dice := rand.New(rand.NewPCG(seed, 1))
	hidden, parameters := 2+dice.IntN(3), "[parameters]\n"
	for _, i := range dice.Perm(len(factors)) {
		f := factors[i]
		if pattern := regexp.MustCompile(f.pattern); pattern.MatchString(n.text) && len(n.free) < hidden {
			n.text = pattern.ReplaceAllString(n.text, "$1 * "+f.name+"$2")
			low := math.Pow(f.width, -0.05-0.9*dice.Float64())
			n.free = append(n.free, fmt.Sprintf("%s=%.3g:%.3g", f.name, low, low*f.width))
			n.starts = append(n.starts, fmt.Sprintf("%s=%.3g", f.name, low*math.Sqrt(f.width)))
			parameters += f.name + " = 1\n"
		}
	}
	n.text = delay.ReplaceAllStringFunc(parameters+n.text, func(line string) string {
		return strings.ReplaceAll(line, ` ms"`, ` ms + 0.5 ms"`)
	})
	n.text = strings.Replace(n.text, "[run]\n", "[run]\nstep = \"0.5 ms\"\n", 1)
	return n, strings.Contains(n.text, "name = \"E\"\nsize = 4000\n")
}
