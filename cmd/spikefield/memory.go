package main

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"
)

func memoryFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "memory", Usage: "assume this `SIZE` of memory, such as 20GB", DefaultText: "what is free",
		Action: func(_ *cli.Context, text string) error {
			if parseMemory(text) == 0 {
				return usageErrorf("--memory takes a size with its unit, such as 20GB or 500MB, not %q", text)
			}
			return nil
		},
	}
}

// memoryOf returns the bytes that --memory gives, or 0 without the flag.
func memoryOf(c *cli.Context) int64 { return parseMemory(c.String("memory")) }

var memorySize = regexp.MustCompile(`^\s*([\d.]+(?:e\+?\d+)?)\s*(?:([kmgtp])(b|ib|)|b|)\s*$`)

// parseMemory returns 0 for text that is no size. A GB is 10⁹ bytes. A GiB is 2³⁰, and so is a G, as in Slurm.
func parseMemory(text string) int64 {
	match := memorySize.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return 0
	}
	bytes, err := strconv.ParseFloat(match[1], 64)
	switch prefix, suffix := match[2], match[3]; {
	case err != nil || prefix == "" && bytes < 1e6: // so few cannot be meant as bytes
		return 0
	case suffix == "b":
		bytes *= math.Pow(1000, float64(strings.Index(" kmgtp", prefix)))
	default:
		bytes *= math.Pow(1024, float64(strings.Index(" kmgtp", prefix)))
	}
	return int64(min(bytes, 1<<62))
}
