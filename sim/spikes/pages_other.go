//go:build !linux

package spikes

func preferHugePages([]byte) {}
