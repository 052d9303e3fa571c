package figures

import (
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/theory"
)

const (
	mapHeight       = 130
	rangesRemark    = " The paper states no ranges for the axes; these were chosen to show what it describes."
	twoStatesRemark = " Where the network has two stable states, the map shows the one that it reaches from " +
		"silence, and so may have a sharp edge."
	scanCaption = "The theory of the model %s on %d points for each scan: rate and timescale over (a, b) the " +
		"neuron's parameters $c_1$ and $c_2$, and (c, d) the effective threshold and the relative strength of " +
		"inhibition. The cross marks the model's own parameters."
)

func gainScale(first, last float64) dimension {
	return dimension{"c1", "Hz", first, last, chart.Axis{Label: chart.Math("$c_1$ (Hz)"), Column: "c1_hz", Log: true}}
}

func steepness(first, last float64) dimension {
	return dimension{
		"c2", "/mV", first, last, chart.Axis{Label: chart.Math("$c_2$ (1/mV)"), Column: "c2_per_mv", Log: true},
	}
}

func threshold(first, last float64) dimension {
	return dimension{
		"theta", "mV", first, last,
		chart.Axis{Label: chart.Math("effective threshold $θ_{eff}$ (mV)"), Column: "theta_mv"},
	}
}

func inhibition(first, last float64) dimension {
	return dimension{"g", "", first, last, chart.Axis{Label: chart.Math("inhibition |$J_I/J_E$|"), Column: "g"}}
}

// Figs. 4 and 6 share this scan.
var erfThreshold, erfInhibition = threshold(-35, 35), inhibition(3.5, 7)

// twoScans draws rate and timescale over two planes, given by four dimensions.
func (s *maker) twoScans(model, mark string, rate, tauC chart.Axis,
	dimensions [4]dimension,
) (d *drawing, timescales []float64, tauM float64, err error) {
	var maps []*chart.Panel
	for plane := range slices.Chunk(dimensions[:], 2) {
		g, err := s.scan(model, plane[0], plane[1], s.glmPoints)
		if err != nil {
			return nil, nil, 0, err
		}
		maps = append(maps, heatMap(g, rate, rateOf, g.defaultMark(mark)),
			heatMap(g, tauC, tauCOf, g.defaultMark(mark)))
		timescales, tauM = append(timescales, cellValues(g, tauCOf)...), parameter(g.model, "tau_m")
	}
	return &drawing{
		rows:    chart.Grid(2, mapHeight, maps...),
		caption: fmt.Sprintf(scanCaption, model, s.glmPoints*s.glmPoints) + rangesRemark,
	}, timescales, tauM, nil
}

// exponentialScans draws Fig. 3.
func exponentialScans(s *maker) (*drawing, error) {
	d, timescales, tauM, err := s.twoScans("glm-exp", "Fig. 2", panels.Logarithmic(panels.RateAxis), panels.TauCAxis,
		[4]dimension{gainScale(5, 200), steepness(0.002, 0.2), threshold(-35, 35), inhibition(3, 6.5)})
	if err != nil {
		return nil, err
	}
	d.caption += fmt.Sprintf(" With $τ_m$ = %g ms, $τ_c$ has a median of %.1f ms, and reaches %.1f ms at the edge "+
		"of the divergence.",
		tauM, quantile(timescales, 0.5), quantile(timescales, 1))
	return d, nil
}

// errorFunctionScans draws Fig. 4.
func errorFunctionScans(s *maker) (*drawing, error) {
	d, timescales, tauM, err := s.twoScans("glm-erf", "Fig. 5", panels.RateAxis, panels.TauCAxis,
		[4]dimension{gainScale(10, 1000), steepness(0.002, 0.2), erfThreshold, erfInhibition})
	if err != nil {
		return nil, err
	}
	d.caption += twoStatesRemark
	d.claims = []Claim{claimOne("The largest $τ_c$ is about 3$τ_m$ = 60 ms (this depends on the ranges scanned)",
		around(3*tauM, roughly), "ms", exact(quantile(timescales, 1)))}
	return d, nil
}

// mechanism draws Fig. 6.
func mechanism(s *maker) (*drawing, error) {
	g, err := s.scan("glm-erf", erfThreshold, erfInhibition, s.glmPoints)
	if err != nil {
		return nil, err
	}
	weight := dimension{"J", "mV", 0.02, 0.72, chart.Axis{Label: chart.Math("weight $J_E$ (mV)"), Column: "j_mv"}}
	weights, err := s.scan("glm-erf", erfThreshold, weight, s.glmPoints)
	if err != nil {
		return nil, err
	}
	tauInf := chart.Axis{Label: chart.Math("asymptotic timescale $τ_∞$ (ms)"), Column: "tau_inf_ms"}
	mark := g.defaultMark("Fig. 5")
	ratios := func(leastTauC float64) (all []compare.Estimate) {
		for _, p := range g.cells {
			if p.Status == theory.Converged && tauCOf(p) > leastTauC {
				all = append(all, exact(p.TauInf/p.TauC))
			}
		}
		return all
	}
	return &drawing{
		rows: chart.Grid(2, mapHeight,
			heatMap(g, chart.Axis{Label: chart.Math("gain (Hz$^2$/mV$^2$)"), Column: "gain_hz2_per_mv2"},
				func(p point) float64 { return p.Gain }, mark),
			heatMap(g, chart.Axis{Label: chart.Math("$τ^2_m g^2$ × gain"), Column: "loop_gain"},
				func(p point) float64 { return p.LoopGain }, mark),
			heatMap(g, tauInf, tauInfOf, mark),
			heatMap(weights, tauInf, tauInfOf, weights.defaultMark("Fig. 5"))),
		caption: "The theory of the model glm-erf. (a) The gain d$C_λ$(∞)/d$C_V$(∞) from the voltage's " +
			"autocorrelation to the rate's. (b) The gain times the variance $g^2$ of the connectivity, made " +
			"dimensionless by $τ^2_m$. (c) $τ_∞$ = $τ_m$/√(1 − $τ^2_m g^2$ × gain), to be compared with Fig. 4d. " +
			"(d) The same, with all weights scaled together." + rangesRemark + twoStatesRemark,
		claims: []Claim{
			claimAll("$τ_∞$ is close to $τ_c$: their ratio over the plane of panel c", around(1, closely), "",
				"points", ratios(0)),
			claimAll("The same, only where the timescale is long, taken as $τ_c$ > 1.5$τ_m$",
				around(1, closely), "", "points",
				ratios(1.5*parameter(g.model, "tau_m"))),
		},
	}, nil
}

// externalTimescale draws Fig. 7.
func externalTimescale(s *maker) (*drawing, error) {
	sd := dimension{
		"sigma_ext", "mV", 1, 100,
		chart.Axis{Label: chart.Math("input variance $σ^2_{ext}$ (mV$^2$)"), Column: "variance_ext_mv2", Log: true},
	}
	tau := dimension{
		"tau_ext", "ms", 2, 500,
		chart.Axis{Label: chart.Math("input timescale $τ_{ext}$ (ms)"), Column: "tau_ext_ms", Log: true},
	}
	g, err := s.scan("glm-erf-ou", sd, tau, s.glmPoints)
	if err != nil {
		return nil, err
	}
	alone, err := s.solve(theory.RescaledHertz, "glm-erf")
	if err != nil {
		return nil, err
	}
	g.xs = sample(g.xs, func(sd float64) float64 { return sd * sd })

	var changes []float64
	rates := cellValues(g, rateOf)
	for i := range g.xs {
		var column []float64
		for j := range g.ys {
			column = append(column, rates[j*len(g.xs)+i])
		}
		changes = append(changes, 100*(quantile(column, 1)/quantile(column, 0)-1))
	}
	return &drawing{
		rows: chart.Grid(2, mapHeight, heatMap(g, panels.RateAxis, rateOf),
			heatMap(g, panels.Logarithmic(panels.TauCAxis), tauCOf, chart.Rule{
				Name: chart.Math(fmt.Sprintf("$τ_c$ without input, %.0f ms", 1e3*alone.TauC)), At: 1e3 * alone.TauC,
				Color: chart.Orange, Width: 1.3,
			})),
		caption: "The theory of the model glm-erf-ou: (a) rate and (b) timescale over the variance that an " +
			"Ornstein–Uhlenbeck input gives the voltage, and over that input's timescale." + rangesRemark,
		claims: []Claim{
			claimAll("$τ_{ext}$ hardly changes the rate: the highest over the lowest at one variance",
				below(100*closely), "%", "variances", allExact(changes)),
		},
	}, nil
}
