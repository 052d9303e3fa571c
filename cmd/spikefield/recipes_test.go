package main

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"
)

// TestTheRecipesGiveWhatThePageSays runs the recipes of docs/fitting.md as they are written.
func TestTheRecipesGiveWhatThePageSays(t *testing.T) {
	page, err := os.ReadFile("../../docs/fitting.md")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	var result struct {
		Reached    bool
		Parameters map[string]string
		States     []struct{ Stable bool }
		Notes      []string
		Checks     []struct {
			Population, Statistic string
			Theory, Simulation    float64
		}
	}
	for _, recipe := range strings.Split(strings.ReplaceAll(string(page), "\r\n", "\n"), "\n## Recipe")[1:] {
		blocks := codeBlock.FindAllStringSubmatch(recipe, 2)
		save(t, namedFile.FindStringSubmatch(blocks[0][2])[1], []byte(blocks[0][2]))
		for _, words := range commandsIn(t, blocks[1][2]) {
			if err := json.Unmarshal([]byte(runDocumented(t, append(words, "--json"))), &result); err != nil {
				t.Fatal(err)
			}
		}
	}
	if !result.Reached || !strings.HasPrefix(result.Parameters["tau1"], "17.") ||
		!strings.HasPrefix(result.Parameters["tau5"], "72.") {
		t.Errorf("the chain has %v", result.Parameters)
	}
	if len(result.States) != 4 || !result.States[1].Stable ||
		strings.Contains(strings.Join(result.Notes, ""), "nearer") {
		t.Errorf("the clusters have the states %v, and the notes %q", result.States, result.Notes)
	}
	if c := result.Checks[0]; c.Population != "A" || !(math.Abs(c.Theory-50) < 1 && math.Abs(c.Simulation-50) < 1) {
		t.Errorf("the cued cluster has %+v", c)
	}
}
