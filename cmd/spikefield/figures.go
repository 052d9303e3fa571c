package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/figures"
)

func figuresCommand() *cli.Command {
	return &cli.Command{
		Name:      "figures",
		Usage:     "make the paper's figures, and test its claims",
		ArgsUsage: "[NUMBER...]",
		Description: `Makes Figs. 1 to 12 of van Meegen and van Albada (arXiv:1909.01908), or those named, as PNG, SVG
and PDF, with each panel's numbers as CSV. DIR/index.html shows them beside the paper's claims.
Results are cached in DIR/cache, so an interrupted or repeated run goes on where it was.

Example:
  spikefield figures 2 10 --quick -o figures`,
		Flags: []cli.Flag{
			&cli.StringFlag{
				Name: "output", Aliases: []string{"o"}, Value: "figures", Usage: "write into `DIR`", TakesFile: true,
			},
			switchFlag("quick", "use shorter runs and coarser grids"),
			seedFlag(), threadsFlag(), memoryFlag(), forceFlag(), jsonFlag(),
		},
		Action: makeFigures,
	}
}

func makeFigures(c *cli.Context) error {
	o := figures.Options{
		Dir: c.String("output"), Quick: c.Bool("quick"), Seed: c.Uint64("seed"),
		Threads: threadsOf(c), Memory: memoryOf(c), Force: c.Bool("force"),
	}
	for _, arg := range c.Args().Slice() {
		number, err := strconv.Atoi(arg)
		if err != nil {
			return usageErrorf("figures takes the numbers of figures, as in \"figures 2 10\", not %q", arg)
		}
		o.Numbers = append(o.Numbers, number)
	}

	bar := startProgress(c, "starting")
	o.Progress = bar.update
	result, err := figures.Make(c.Context, o)
	bar.finish()
	if errors.Is(err, context.Canceled) {
		return fmt.Errorf("%w; the same command goes on from here", err)
	} else if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c, result)
	}

	for _, f := range result.Figures {
		printParagraph(c, "", fmt.Sprintf("Fig. %d. %s", f.Number, f.Title))
		for _, claim := range f.Claims {
			printParagraph(c, fmt.Sprintf("  %-15s", claim.Outcome),
				fmt.Sprintf("%s. Measured: %s.", claim.Statement, claim.Measured))
		}
	}
	fmt.Fprintln(c.App.Writer)
	if o.Quick {
		printParagraph(c, "", "These are quick versions, with shorter runs and coarser grids than the paper's.")
	}
	fmt.Fprintln(c.App.Writer, "Figures and claims:", printable(result.Index))
	return nil
}
