package main

import "github.com/mmcloughlin/avo/build"

// The arrays of a kernel.Sweep, in order.
const (
	excitation = iota * 8 * 2 * block
	inhibition
	charge
	oldVoltage
	oldCurrent
)

func (s isa) add64(a, b op) vec { return s.apply(build.VADDPD, a, b) }
func (s isa) mul64(a, b op) vec { return s.apply(build.VMULPD, a, b) }
func (s isa) max64(a, b op) vec { return s.apply(build.VMAXPD, a, b) }

func (s isa) parameter64(name string) vec {
	return s.unary(build.VBROADCASTSD, build.Load(build.Param(name), build.XMM()))
}

// take loads a sum and clears it.
func (s isa) take(m mem, zero vec) vec {
	sum := s.load(m)
	build.VMOVUPS(zero, m)
	return sum
}

func (s isa) sweepLIF() {
	function("sweepLIF"+s.name, "sweep, voltage, current, threshold *float64, flagged *uint64, n int, "+
		"leak, currentLeak, response, trickle float64")
	sweep, voltage, current := argument("sweep"), argument("voltage"), argument("current")
	threshold, flagged := argument("threshold"), argument("flagged")
	leak, currentLeak := s.parameter64("leak"), s.parameter64("currentLeak")
	response, trickle := s.parameter64("response"), s.parameter64("trickle")
	zero := s.zero()
	repeat(argument("n"), 8, func() {
		flags := build.GP32()
		for k := 0; k < 64; k += s.bytes() {
			v, i := s.load(at(voltage, k)), s.load(at(current, k))
			build.VMOVUPS(v, at(sweep, oldVoltage+k))
			build.VMOVUPS(i, at(sweep, oldCurrent+k))
			decayed, driven, up := s.mul64(v, leak), s.mul64(i, response), s.take(at(sweep, excitation+k), zero)
			next := s.add64(s.add64(decayed, driven), s.add64(up, s.take(at(sweep, inhibition+k), zero)))
			build.VMOVUPS(next, at(voltage, k))
			next = s.add64(s.mul64(i, currentLeak), s.add64(s.take(at(sweep, charge+k), zero), trickle))
			build.VMOVUPS(next, at(current, k))
			bound := s.add64(s.add64(s.max64(v, decayed), s.max64(driven, zero)), up)
			if s.wide() {
				mask := build.K()
				build.VCMPPD(imm(greaterOrEqual), at(threshold, k), bound, mask)
				build.KMOVB(mask, at(flagged, 0))
				continue
			}
			build.VCMPPD(imm(greaterOrEqual), at(threshold, k), bound, bound)
			if k == 0 {
				build.VMOVMSKPD(bound, flags)
				continue
			}
			upper := build.GP32()
			build.VMOVMSKPD(bound, upper)
			build.SHLL(imm(4), upper)
			build.ORL(upper, flags)
			build.MOVB(flags.As8(), at(flagged, 0))
		}
		advance(64, sweep, voltage, current, threshold)
		advance(1, flagged)
	})
	finish()
}

func (s isa) sweepGLM() {
	function("sweepGLM"+s.name,
		"sweep, voltage, offset *float64, bounds *float32, n int, leak, growth, scale, trickle float64")
	sweep, voltage, offset, bounds := argument("sweep"), argument("voltage"), argument("offset"), argument("bounds")
	leak, growth := s.parameter64("leak"), s.parameter64("growth")
	scale, trickle := s.parameter64("scale"), s.parameter64("trickle")
	zero := s.zero()
	repeat(argument("n"), s.lanes/2, func() {
		v := s.load(at(voltage, 0))
		build.VMOVUPS(v, at(sweep, oldVoltage))
		decayed, up := s.mul64(v, leak), s.take(at(sweep, excitation), zero)
		next := s.add64(decayed, s.add64(s.add64(up, s.take(at(sweep, inhibition), zero)), trickle))
		build.VMOVUPS(next, at(voltage, 0))
		bound := s.mul64(s.add64(s.add64(s.max64(v, decayed), s.mul64(up, growth)), at(offset, 0)), scale)
		single := pick(s, build.XMM, build.YMM)()
		pick(s, build.VCVTPD2PSY, build.VCVTPD2PS)(bound, single)
		build.VMOVUPS(single, at(bounds, 0))
		advance(s.bytes(), sweep, voltage, offset)
		advance(s.bytes()/2, bounds)
	})
	finish()
}
