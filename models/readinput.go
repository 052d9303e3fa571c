package models

import (
	"maps"
	"slices"
	"strings"
)

// inputKeys holds the keys of each kind of input. A Gaussian input also has those of its noise.
var inputKeys = map[InputKind][]string{
	Constant: {"mean"},
	Poisson:  {"sources", "rate", "weight"},
	Gaussian: {"noise", "mean", "static_sd"},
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
	s.allow(slices.Concat([]string{"to", "kind"}, keys, []string{"start", "stop"})...)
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
	for _, to := range targets {
		if !r.model.checkTarget(to, s.fault) {
			to = unknown
		}
		input := Input{To: to, Kind: kind, Active: active}
		switch kind {
		case Constant:
			input.Mean = s.value("mean", r.voltageFor(to, true), 0)
		case Poisson:
			if input.Sources = 1; s.has("sources") {
				input.Sources = s.count("sources")
			}
			input.Rate = s.quantity("rate", frequency)
			input.Weight = s.convert("weight", s.require("weight"), r.voltageFor(to, false))
		case Gaussian:
			s.readGaussian(&input)
		default:
			return
		}
		r.model.checkInput(&input, s.fault)
		r.model.Inputs = append(r.model.Inputs, input)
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
