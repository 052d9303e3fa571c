package models

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// inputKeys holds the keys of each kind of input. A Gaussian input also has those of its noise.
var inputKeys = map[InputKind][]string{
	Constant: {"mean", "receptor"},
	Poisson:  {"sources", "rate", "weight", "psp", "receptor"},
	Gaussian: {"noise", "mean", "static_sd", "receptor"},
}

var noiseKeys = map[NoiseKind][]string{
	White:             {"amplitude"},
	OrnsteinUhlenbeck: {"sigma", "sd", "tau"},
	GammaTrains:       {"rate", "cv", "sources", "probability", "weight", "gain"},
	Tabulated:         {"spectrum"},
}

// allowInputKeys reports the keys that this kind of input does not have. While
// the kind is in doubt, the keys of every kind pass.
func (s *section) allowInputKeys() {
	kind := InputKind(s.word("kind"))
	keys := inputKeys[kind]
	if keys == nil || kind == Gaussian {
		own := noiseKeys[NoiseKind(s.word("noise"))]
		if own == nil || keys == nil {
			own = slices.Concat(
				noiseKeys[White], noiseKeys[OrnsteinUhlenbeck], noiseKeys[GammaTrains], noiseKeys[Tabulated])
		} else {
			s.refuseKeysOfOtherNoises(NoiseKind(s.word("noise")))
		}
		keys = slices.Concat(inputKeys[Gaussian], own)
	}
	s.allow(slices.Concat([]string{"to", "kind"}, keys, []string{"start", "stop", "modulation"})...)
}

// refuseKeysOfOtherNoises keeps a key that another noise has from passing for a typo.
func (s *section) refuseKeysOfOtherNoises(noise NoiseKind) {
	if noise == White {
		s.refuseSpreadOfWhiteNoise()
	}
	own := noiseKeys[noise]
	for _, other := range slices.Sorted(maps.Keys(noiseKeys)) {
		for _, key := range noiseKeys[other] {
			if s.has(key) && !slices.Contains(own, key) {
				s.excuse(own[0])
				s.fault(key, "this key belongs to noise = %q; noise = %q has %s", other, noise, strings.Join(own, ", "))
			}
		}
	}
}

func (r *resolver) readInput(s *section) {
	if r.full() {
		return
	}
	// If the kind is another simulator's, so are the keys, and one message is enough.
	if word := s.word("kind"); inputKeys[InputKind(word)] != nil || foreignWord(word) == nil {
		s.allowInputKeys()
	}
	kind := InputKind(s.choice("kind", string(Constant), string(Poisson), string(Gaussian)))
	targets, active := s.populationList("to"), s.span()
	if len(r.model.Inputs)+len(targets) > maxProjections {
		s.fault("to", "the model has more than %d inputs", maxProjections)
		return
	}
	first := len(r.model.Inputs)
	for _, to := range targets {
		if !r.model.checkTarget(to, s.fault) {
			to = unknown
		}
		input := Input{To: to, Kind: kind, Active: active}
		arrival := s.arrival(to, kind == Poisson || kind == Gaussian)
		switch kind {
		case Constant:
			s.readMean(&input, arrival, 0)
		case Poisson:
			if input.Sources = 1; s.has("sources") {
				input.Sources = s.count("sources")
			}
			input.Rate = s.quantity("rate", frequency)
			if s.weightKey() == "psp" {
				input.Weight = s.weightOfPSP(arrival, Value{Mean: s.quantity("psp", voltage)}).Mean
			} else {
				input.Weight = s.convert("weight", s.require("weight"), arrival.weight)
			}
		case Gaussian:
			s.readGaussian(&input, arrival)
		default:
			return
		}
		if input.Shares = arrival.result(); kind == Constant && !arrival.conducts {
			input.Shares = nil
		} else if kind == Constant && input.Shares == nil {
			input.Shares = Shares{1}
		}
		r.model.checkInput(&input, s.weightFault)
		r.model.Inputs = append(r.model.Inputs, input)
	}
	inputs, of := r.model.Inputs[first:], ""
	for i := range inputs {
		of = cmp.Or(of, r.model.unsigned(&inputs[i]))
	}
	modulation := s.modulation(of)
	for i := range inputs {
		inputs[i].Modulation = modulation
	}
}

// readMean reads the mean of an input, and adds shift to it.
func (s *section) readMean(input *Input, to *arrival, shift float64) {
	var inMillivolts, inPicoamperes bool
	input.Mean = s.value("mean", func(a amount) (float64, error) {
		inMillivolts, inPicoamperes = inMillivolts || a.dim == voltage, inPicoamperes || a.dim == current
		return to.steady(a)
	}, -shift)
	if input.AsCurrent = to.drawsTauM() && (inPicoamperes || shift != 0); input.AsCurrent && inMillivolts {
		s.fault("mean", "where tau_m is drawn, a current gives each neuron another voltage, so one input cannot "+
			"have both; move the part in mV to a constant input of its own")
	}
}

// span reads the start and stop of an input or a Poisson source.
func (s *section) span() Span {
	if !s.has("start") && !s.has("stop") {
		return Span{}
	}
	s.needVersion(2)
	span := Span{Start: s.optional("start", duration, 0), Stop: s.optional("stop", duration, 0)}
	if s.has("stop") && span.Stop == 0 {
		s.fault("stop", "must come after the start; leave it out for an input that never stops")
	}
	if end := s.model.Run.Warmup + s.model.Run.Duration; span.Start >= end && s.has("start") {
		s.note("%s:%d: this starts at %s, so it never acts in a run that ends at %.6g s",
			s.file.name, s.node.get("start").line, amount{span.Start, duration}, end)
	}
	return span
}
