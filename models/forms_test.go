package models

import (
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func replacing(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func utf16(order unicode.Endianness) func(string) string {
	return func(text string) string {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
		return encoded
	}
}

// loadChanged loads a copy of the version 1 model in which one file is rewritten.
func loadChanged(t *testing.T, changed string, change func(string) string) (*Model, error) {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"model.toml", "edges.csv", "spectrum.csv"} {
		text := readFile(t, filepath.Join(filepath.Dir(version1), name))
		if name == changed {
			if change(text) == text {
				t.Fatal("the change did nothing")
			}
			text = change(text)
		}
		writeFile(t, dir, name, text)
	}
	return Load(filepath.Join(dir, "model.toml"))
}

func TestOrdinaryFormsGiveTheSameModel(t *testing.T) {
	type forms map[string]func(string) string
	anyFile := forms{
		"byte-order mark": func(s string) string { return "\ufeff" + s },
		"UTF-16 LE":       utf16(unicode.LittleEndian),
		"UTF-16 BE":       utf16(unicode.BigEndian),
		"CRLF":            replacing("\n", "\r\n"),
		"CR":              replacing("\n", "\r"),
		"blank lines":     replacing("\n", "\n\n \n"),
		"comments":        replacing("\n", "\n# a remark, with 1,2;3\n"),
		"no last newline": strings.TrimSpace,
	}
	table := forms{
		"title":          func(s string) string { return "Exported, 2024\n\n" + s },
		"upper case":     strings.ToUpper,
		"decimal commas": replacing(",", ";", ".", ","),
		"tabs":           replacing(",", "\t"),
		"spaces":         replacing(",", "   "),
		"padding":        replacing(",", " , "),
		"empty cells":    replacing("\n", ",,\n,,,\n"),
		"numpy":          func(s string) string { return "# " + s },
		"pandas index":   func(s string) string { return "," + strings.ReplaceAll(strings.TrimSpace(s), "\n", "\n7,") },
		"quotes": func(s string) string {
			return `"` + replacing(",", `","`, "\n", "\"\n\"")(strings.TrimSpace(s)) + `"`
		},
	}
	want := fields(mustLoad(t, version1), "%+v")
	for file, lists := range map[string][]forms{
		"model.toml": {anyFile, {
			"no space": replacing(" ms", "ms", " mV", "mV"),
			"other units": replacing("20 ms", "0.02 s", "50 us", "50 µs", "500 us", "500 μs", "200 pF", "0.2 nF",
				`"5 Hz`, `"5 /s`),
			"letter case":    replacing("tau_m", "Tau_M", "[run]", "[RUN]", `"lif"`, `"LIF"`, "mV", "mv", "Hz", "HZ"),
			"decimal commas": replacing("0.2 mV", "0,2 mV", "2.5 ms", "2,5 ms"),
			"typography":     replacing("-70 mV", "−70\u00a0mV", "p * N", "p × N", "mV^2", "mV²"),
		}},
		"edges.csv": {anyFile, table,
			{"other units": replacing("delay_ms", "Delay (µs)", "0.25", "250", ",3", ",3e3")}},
		"spectrum.csv": {anyFile, table,
			{"other names": replacing("frequency_Hz", "f [Hz]", "density_mV2_per_Hz", "PSD (mV²/Hz)")}},
	} {
		for _, list := range lists {
			for name, change := range list {
				t.Run(file+"/"+name, func(t *testing.T) {
					if m, err := loadChanged(t, file, change); err != nil {
						t.Error(err)
					} else if got := fields(m, "%+v"); got != want {
						t.Errorf("got  %s\nwant %s", got, want)
					}
				})
			}
		}
	}
}

func TestFaultsInSideFiles(t *testing.T) {
	for _, c := range [][4]string{
		{"edges.csv", "weight_pA", "weight", "edges.csv:1: the column weight needs a unit"},
		{"edges.csv", "delay_ms", "delay_mV", "edges.csv:1: the column delay_mv needs a unit for a time"},
		{"edges.csv", "target", "tagret", "edges.csv:1: there is no column target"},
		{"edges.csv", "source,target,weight_pA,delay_ms\n", "",
			"found no header; expected the header source,target,weight_mV,delay_ms"},
		{"edges.csv", "0,29", "0,30",
			"edges.csv:2: target: there is no neuron 30 in population A; its neurons count from 0 to 29"},
		{"edges.csv", "1,0", "-1,0", `edges.csv:3: source: "-1" is not a whole number`},
		{"edges.csv", "-12.5", "NaN", `edges.csv:3: weight_pa: "NaN" is not a number`},
		{"edges.csv", "-12.5", "-12,5", "edges.csv:3: this row has 5 fields"},
		{"edges.csv", ",3\n", "\n", "edges.csv:3: delay_ms is empty"},
		{"edges.csv", ",3\n", ",0\n", "edges.csv:3: delay: 0 ms is not above zero"},
		{"spectrum.csv", "2000", "5", "spectrum.csv:4: the frequencies must increase"},
		{"spectrum.csv", "1.25", "-1.25", "spectrum.csv:3: a spectral density lies between 0"},
		{"model.toml", "edges.csv", "absent.csv", "absent.csv: "},
		{"model.toml", "edges.csv", ".", "is not a regular file"},
	} {
		_, err := loadChanged(t, c[0], replacing(c[1], c[2]))
		wantOneProblem(t, err, c[3])
	}
}

func TestAnEdgeListWithoutRowsIsPointedOut(t *testing.T) {
	for file, change := range map[string]func(string) string{
		"edges.csv":  func(s string) string { return s[:strings.Index(s, "\n")] },
		"model.toml": replacing(`"edges.csv"`, "[]"),
	} {
		m, err := loadChanged(t, file, change)
		if err != nil {
			t.Fatal(err)
		}
		if notes := strings.Join(m.Notes(), "\n"); !strings.Contains(notes, "has no rows") {
			t.Errorf("%s: the notes are %q", file, notes)
		}
	}
}

func TestQuantities(t *testing.T) {
	for text, want := range map[string]Quantity{
		"25mV": {25, "mV"}, "0.0007 s": {0.7, "ms"}, "4,5": {4.5, ""}, "1e-2 kHz": {10, "Hz"}, "10_000": {1e4, ""},
		"0.075 /mV": {0.075, "/mV"}, "2 mV^-1": {2, "/mV"}, "50 1/s": {50, "Hz"}, "-2^2": {-4, ""},
		"8 / 4 / 2":         {1, ""},
		"2 * (1 ms - 3 ms)": {-4, "ms"}, "sqrt(9 mV^2)": {3, "mV"}, "1 nA * 1 ms / 1 mV": {1000, "pF"},
	} {
		if got, err := ParseQuantity(text); err != nil || got != want {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "ms", "1 2", "1..2", "1e999", "(1", "2^0.5", "sqrt(1 ms)", "sqrt(-1)", "3 nT",
		"1,2,3"} {
		if got, err := ParseQuantity(text); err == nil {
			t.Errorf("%q gives %v", text, got)
		}
	}
	if got, err := (Quantity{0.7, "ms"}).In("s"); got != 0.0007 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := (Quantity{0.7, "ms"}).In("mV"); err == nil {
		t.Errorf("a time is %v mV", got)
	}
}
