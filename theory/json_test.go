package theory

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

func TestPredictionsEncodeAsJSON(t *testing.T) {
	p := Prediction{
		Status: Converged, Populations: []Population{{Name: "E",
			Statistics: Statistics{TauC: 0.5, MeanCV: math.NaN()}}},
	}
	for _, c := range []struct {
		value any
		want  string
	}{
		{p, `"tau_c_ms":500,`}, {&p, `"mean_cv":null,`},
		{WiringPrediction{p, []float64{1, 2}}, `"notes":[],"rates_hz":[1,2]}`},
	} {
		if text, err := json.Marshal(c.value); err != nil || !strings.Contains(string(text), c.want) {
			t.Errorf("%T gives %s and the error %v, want %s in it", c.value, text, err, c.want)
		}
	}
}
