package shell

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

var awkward = []string{
	"plain", "--set=g=5", "", "two words", "it's", `"$HOME" \ $(false)`, "`false`", "a\nb", "*", "~", "#", "µ;&|",
}

func TestAShellReadsTheWordsBack(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	out, err := exec.Command("sh", "-c", `printf '%s\0' `+Join(awkward)).Output()
	if want := strings.Join(awkward, "\x00") + "\x00"; err != nil || string(out) != want {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestSplit(t *testing.T) {
	got, err := Split(` -c 4  --comment="it's here" '' $HOME`)
	if want := []string{"-c", "4", "--comment=it's here", "", "$HOME"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := Split("'open"); err == nil {
		t.Error("an open quote was accepted")
	}
}
