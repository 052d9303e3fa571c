package main

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
)

func modelsCommand() *cli.Command {
	return &cli.Command{
		Name:      "models",
		Usage:     "list the built-in models, or print one's file",
		ArgsUsage: "[MODEL]",
		Description: `A built-in model is printed with its comments, as a start for your own. A model file of yours,
or a model with settings, is checked and printed as a spike file would store it. Standard error
shows what its weights and inputs come to in mV.

Example:
  spikefield models lif-balanced > mine.toml`,
		Flags: append(sharedFlags(), &cli.BoolFlag{Name: "resolved", Hidden: true}),
		Action: func(c *cli.Context) error {
			if c.NArg() == 0 {
				return listModels(c)
			}
			return printModel(c)
		},
	}
}

type modelSummary struct {
	Name        string              `json:"name"`
	Description string              `json:"description"`
	Neurons     int                 `json:"neurons"`
	Synapses    int64               `json:"synapses"`
	Parameters  map[string]string   `json:"parameters"`
	Populations []populationSummary `json:"populations"`
	Warmup      float64             `json:"warmup_s"`
	Text        string              `json:"text,omitempty"`
}

type populationSummary struct {
	Name string `json:"name"`
	Size int    `json:"size"`
}

func summarizeModel(m *models.Model) modelSummary {
	summary := modelSummary{
		Name: m.Name, Description: m.Description, Neurons: m.Neurons(),
		Parameters: map[string]string{}, Warmup: m.Run.Warmup,
	}
	for _, p := range m.Populations {
		summary.Populations = append(summary.Populations, populationSummary{p.Name, p.Size})
	}
	for i := range m.Projections {
		summary.Synapses += int64(m.Synapses(&m.Projections[i]) + 0.5)
	}
	for _, p := range m.Parameters() {
		summary.Parameters[p.Name] = p.String()
	}
	return summary
}

func listModels(c *cli.Context) error {
	var summaries []modelSummary
	rows := [][]string{{"model", "neurons", "synapses", ""}}
	for _, name := range models.Builtins() {
		m, err := models.Load(name)
		if err != nil {
			return err
		}
		s := summarizeModel(m)
		summaries = append(summaries, s)
		rows = append(rows, []string{s.Name, digits.Thousands(s.Neurons), digits.Thousands(s.Synapses), s.Description})
	}
	if c.Bool("json") {
		return printJSON(c, map[string]any{"models": summaries})
	}
	printTable(c, "lrrl", rows)
	return nil
}

func printModel(c *cli.Context) error {
	m, err := loadModel(c)
	if err != nil {
		return err
	}
	if c.Bool("resolved") {
		return json.NewEncoder(c.App.Writer).Encode(resolved(reflect.ValueOf(m)))
	}
	summary := summarizeModel(m)
	if summary.Text, err = models.BuiltinText(c.Args().First()); err != nil || len(modelSettings(c)) > 0 {
		summary.Text = m.Text()
	}
	if c.Bool("json") {
		return printJSON(c, summary)
	}
	if _, err = fmt.Fprint(c.App.Writer, summary.Text); err == nil {
		printStrengths(c, m)
	}
	return err
}
