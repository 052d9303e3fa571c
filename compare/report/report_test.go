package report_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func Example() {
	m, err := models.Load("glm-exp", "N_E=400", "N_I=100", "run.duration=1s")
	if err != nil {
		log.Fatal(err)
	}
	result, err := validate.Run(context.Background(), m, validate.Options{Realizations: 2})
	if err != nil {
		log.Fatal(err)
	}

	var page strings.Builder // or Save it to a file
	if err := report.FromValidation(m, result).Write(&page); err != nil {
		log.Fatal(err)
	}
	for _, heading := range regexp.MustCompile(`<h\d.*?>(.*)</h\d>`).FindAllStringSubmatch(page.String(), -1) {
		fmt.Println(heading[1])
	}
	// Output:
	// glm-exp: theory against simulation
	// Spikes
	// Rhythms and correlations in the theory
	// Population E
	// Population I
	// Model and command
}

func render(t *testing.T, r *report.Report) string {
	t.Helper()
	var b strings.Builder
	if err := r.Write(&b); err != nil {
		t.Fatal(err)
	}
	page := b.String()
	if found := regexp.MustCompile(`NaN|[+-]Inf|ZgotmplZ|%!|<script|(src|href)="[^#d]`).FindString(page); found != "" {
		t.Errorf("the page holds %q", found)
	}
	return page
}

func TestPageHasEveryCheckAndKeepsNamesAsText(t *testing.T) {
	m, err := models.Load("glm-exp", "N_E=400", "N_I=100", "run.duration=1s")
	if err != nil {
		t.Fatal(err)
	}
	const name = `<script>$a_1$&`
	m.Name, m.Description = name, name
	result, err := validate.Run(t.Context(), m, validate.Options{Realizations: 2})
	if err != nil {
		t.Fatal(err)
	}
	for i := range result.Checks {
		if result.Checks[i].Population == "E" {
			result.Checks[i].Population = name
		}
	}
	result.Statistics.Populations[0].Name, result.Prediction.Populations[0].Name,
		result.Raster.Populations[0].Name = name, name, name

	r := report.FromValidation(m, result)
	r.Command = []string{"spikefield", "validate", "my model.toml"}
	r.Explanation = &explain.Explanation{
		Sentence: "The wiring is to blame.", Rows: []explain.Row{{Population: name, Statistic: compare.Rate,
			Closure: 12.345}},
		Scatter: []explain.Scatter{{Population: name, Predicted: []float64{1, 2}, Measured: []float64{1, 3},
			Correlation: 0.987}},
	}
	page := render(t, r)
	for _, v := range []compare.Verdict{compare.Agrees, compare.Differs, compare.Inconclusive} {
		if got := strings.Count(page, `">`+string(v)+"</span>"); got != 2*result.Count(v) {
			t.Errorf("%d badges say %s, for %d checks in two tables", got, v, result.Count(v))
		}
	}
	rest := page
	for _, want := range []string{
		`class="summary`, "<h2>Spikes", "Population &lt;script&gt;$a_1$&amp;", "Rates across neurons",
		"Interspike intervals",
		"Autocorrelation of", "Spectrum of single", "Spectrum of the summed", "Population I", "The wiring is to blame.",
		"12.3",
		"&lt;script&gt;$a_1$&amp;: neuron by neuron", "0.987", "spikefield validate &#39;my model.toml&#39;",
		"[[projection]]",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
}

func TestNoSolutionAndHardlyAnySpikes(t *testing.T) {
	trains := &spikes.Trains{
		Header: spikes.Header{
			Populations: []spikes.Population{{Name: "one spike", Size: 1}, {Name: "silent", Size: 2},
				{Name: "not recorded", Size: 2}},
			Recorded: []uint32{0, 1, 2}, End: 1,
		},
		Times: []float64{0.5}, Neurons: []uint32{0},
	}
	statistics, err := compare.Analyze(t.Context(), trains, 1)
	if err != nil {
		t.Fatal(err)
	}
	c, err := compare.Compare(statistics, &theory.Prediction{Status: theory.Diverged, Reason: "the rate grows"},
		compare.Tolerances{})
	if err != nil {
		t.Fatal(err)
	}
	page := render(t, &report.Report{Comparison: c, Raster: compare.Raster(trains, 10, 1)})
	for _, want := range []string{"There is no verdict", "the rate grows", "no data", "Population not recorded"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestEmptyReportIsAnError(t *testing.T) {
	if new(report.Report).Write(io.Discard) == nil {
		t.Error("a report without a comparison was written")
	}
}

func TestAnInstabilityComesBeforeAllNumbers(t *testing.T) {
	m, err := models.Load("brunel-hakim", "run.warmup=0.2s", "run.duration=0.3s", "run.closure=diffusion")
	if err != nil {
		t.Fatal(err)
	}
	result, err := validate.Run(t.Context(), m, validate.Options{Realizations: 1})
	if err != nil {
		t.Fatal(err)
	}
	rest := render(t, report.FromValidation(m, result))
	for _, want := range []string{
		"The asynchronous state is unstable", " Hz", `class="summary bad`, "synchrony (I)",
		"Which projections make", `class="pairs`, "summed activity is not predicted",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
}

// eachDamage empties, shortens and lengthens every list that a caller can reach in a value, and removes
// every pointer, one at a time.
func eachDamage(v reflect.Value, path string, try func(path string)) {
	with := func(other reflect.Value) {
		kept := reflect.ValueOf(v.Interface())
		v.Set(other)
		try(path)
		v.Set(kept)
	}
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() {
				eachDamage(v.Field(i), path+"."+field.Name, try)
			}
		}
	case kind == reflect.Pointer && !v.IsNil():
		with(reflect.Zero(v.Type()))
		eachDamage(v.Elem(), path, try)
	case kind == reflect.Slice && v.Len() > 0:
		with(reflect.Zero(v.Type()))
		with(v.Slice(0, v.Len()-1))
		with(reflect.Append(v.Slice3(0, v.Len(), v.Len()), reflect.Zero(v.Type().Elem())))
		eachDamage(v.Index(0), path, try)
	}
}

func TestResultsChangedByHandCauseNoPanic(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1")
	}
	m, err := models.Load("lif-gp", "run.duration=2s")
	if err != nil {
		t.Fatal(err)
	}
	r, err := validate.Run(t.Context(), m, validate.Options{Realizations: 1})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	eachDamage(reflect.ValueOf(r).Elem(), "Result", func(path string) {
		for name, use := range map[string]func(){
			"report": func() { _ = report.FromValidation(m, r).Write(io.Discard) },
			"JSON":   func() { _, _ = json.Marshal(r) },
			"compare": func() {
				if c := r.Comparison; c != nil {
					_, _ = compare.Compare(c.Statistics, c.Prediction, compare.Tolerances{})
					_, _ = compare.Pool(c.Statistics)
					_, _ = c.WriteCurves(dir)
				}
			},
		} {
			func() {
				defer func() {
					if cause := recover(); cause != nil {
						t.Errorf("%s, with %s changed: %v", name, path, cause)
					}
				}()
				use()
			}()
		}
	})
}
