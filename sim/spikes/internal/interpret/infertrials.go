package interpret

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// trialsOfFiles returns the trial of each file, from 1, or zeros if the files are not trials. Each population's
// files count on their own. Among several folders, each folder is one trial.
func (in *importer) trialsOfFiles(files []decode.File) ([]int, error) {
	trials := make([]int, len(files))
	if !in.options.FilesAreTrials || len(files) == 1 {
		return trials, nil
	}
	firstFolder, severalFolders := map[string]string{}, map[string]bool{} // by population
	for _, f := range files {
		if folder, seen := firstFolder[f.Population]; !seen {
			firstFolder[f.Population] = f.Folder
		} else if folder != f.Folder {
			severalFolders[f.Population] = true
		}
	}
	counts := map[string]int{}
	for i, f := range files {
		if i == 0 || f.Folder == "" || f.Folder != files[i-1].Folder || !severalFolders[f.Population] {
			counts[f.Population]++
		}
		trials[i] = counts[f.Population]
	}
	most := slices.Max(trials)
	if most > maxCategories {
		return nil, fmt.Errorf("there are more than %d trials, which is the limit", maxCategories)
	}
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if counts[name] != most {
			return nil, fmt.Errorf("there are %d trials, but %.40q has files for %d: give each population all trials",
				most, name, counts[name])
		}
	}
	return trials, nil
}

// extent is the number of some spikes, and the times of the first and the last.
type extent struct {
	spikes      int
	first, last float64
}

func (e *extent) add(time float64) {
	if e.spikes++; e.spikes == 1 {
		e.first, e.last = time, time
	} else if time > e.last {
		e.last = time
	} else if time < e.first {
		e.first = time
	}
}

func (e extent) span() float64 { return e.last - e.first }

// settleTrials decides which trials there are, and codes them from 0 in their order.
func (in *importer) settleTrials() error {
	switch hasTrials := in.trials.names != nil; {
	case in.ownTrials != nil && in.layout.trialColumns != 1:
		return errors.New("its metadata lists trials, but it has no trial column")
	case !hasTrials && in.options.Trials > 1 && in.layout.trialColumns == 0:
		return errors.New("--trials counts the trials of a trial column, and there is none; " +
			"for one file for each trial, give --files-are trials")
	case !hasTrials && in.options.Trials == 0 && in.ownTrials == nil:
		return nil
	}
	extents := make([]extent, len(in.trials.names))
	for i, code := range in.trials.codes {
		extents[code].add(in.Times[i])
	}
	pausesRecorded := in.noTrial != nil
	for _, code := range in.noTrial {
		extents[code] = extent{}
	}
	if in.ownTrials == nil && in.options.Trials == 0 && followOneAnother(extents) {
		in.notef("The trials follow one another in time, and are read as one recording.")
		if in.trials = (categories{}); pausesRecorded && in.parts[0].trial == 0 {
			return nil
		}
		return in.checkNoPauses(extents)
	} else if pausesRecorded {
		return rowFault{in.noTrialFault}
	}
	names, position := in.allTrials(extents), map[string]uint16{}
	for i, name := range names {
		position[name] = uint16(i)
	}
	recoded := make([]uint16, len(in.trials.names))
	for code, name := range in.trials.names {
		var listed bool
		if recoded[code], listed = position[plainNumber(name)]; !listed {
			return fmt.Errorf("it has spikes of trial %.40q, which is not among the %d that its metadata or --trials "+
				"states; those count from 0 or 1", name, len(names))
		}
	}
	if len(names) <= 1 && in.ownTrials == nil {
		in.trials = categories{}
		return nil
	}
	for i, code := range in.trials.codes {
		in.trials.codes[i] = recoded[code]
	}
	in.nameTrials(names, extents)
	return nil
}

// marksMissing reports whether a value is a usual mark for a spike of no trial, or of no unit.
func marksMissing(name string) bool {
	return slices.Contains([]string{"", "na", "n/a", "nan", "none", "null", "-1"}, strings.ToLower(plainNumber(name)))
}

// plainNumber spells a whole number in one way, so that 3 and 3.0 are the same trial. Other names stay as they are.
func plainNumber(name string) string {
	if x, err := strconv.ParseFloat(strings.Replace(name, ",", ".", 1), 64); err == nil && x == float64(int32(x)) {
		return strconv.Itoa(int(x))
	}
	return name
}

// followOneAnother reports whether the trials lie at different times, more clearly than chance would have it.
func followOneAnother(extents []extent) bool {
	extents = inTimeOrder(extents)
	logFactorial := func(n int) float64 { x, _ := math.Lgamma(float64(n + 1)); return x }
	// Trials over one time are dealt their spikes in N!/(n₁! n₂! …) ways, and K! of these keep K trials apart.
	logOdds, total := -logFactorial(len(extents)), 0
	for i, e := range extents {
		if i > 0 && e.first < extents[i-1].last {
			return false
		}
		logOdds, total = logOdds-logFactorial(e.spikes), total+e.spikes
	}
	return logOdds+logFactorial(total) > math.Log(1e4)
}

// inTimeOrder returns the extents that have spikes, ordered by their first.
func inTimeOrder(extents []extent) []extent {
	extents = slices.DeleteFunc(slices.Clone(extents), func(e extent) bool { return e.spikes == 0 })
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.first, b.first) })
	return extents
}

// allTrials returns the names of the trials in order. It adds those that have no row.
func (in *importer) allTrials(extents []extent) []string {
	var names []string
	for _, number := range in.ownTrials {
		names = append(names, strconv.Itoa(number))
	}
	if names != nil {
		return names
	}
	for _, name := range in.trials.names {
		names = append(names, plainNumber(name))
	}
	slices.SortFunc(names, decode.CompareNames)
	names = slices.Compact(names)
	count := func(from, n int) (numbers []string) {
		for i := range n {
			numbers = append(numbers, strconv.Itoa(from+i))
		}
		return numbers
	}
	switch stated := in.options.Trials; {
	case stated == len(names):
		return names
	case stated > 0 && slices.Contains(names, "0"):
		return count(0, stated)
	case stated > 0:
		return count(1, stated)
	}
	lowest, highest := math.MaxInt32, -1
	for _, name := range names {
		number, err := strconv.Atoi(name)
		if err != nil || number < 0 {
			return names
		}
		lowest, highest = min(lowest, number), max(highest, number)
	}
	// A missing number is a silent trial only if some trial is all but silent. Among trials with many spikes it
	// is one that the experimenter left out.
	const fewSpikes, mostPerTrialPresent = 3, 10
	sparsest := slices.MinFunc(extents, func(a, b extent) int { return cmp.Compare(a.spikes, b.spikes) })
	switch n := highest - lowest + 1; {
	case n == len(names):
	case sparsest.spikes <= fewSpikes && n <= min(mostPerTrialPresent*len(names), maxCategories):
		return count(lowest, n)
	default:
		in.notef("%d of the trial numbers from %d to %d have no row, and are taken for trials that were left out. "+
			"To count them as silent, give the number of all trials with --trials.", n-len(names), lowest, highest)
	}
	return names
}

// nameTrials names each trial for messages, and notes how many there are.
func (in *importer) nameTrials(names []string, extents []extent) {
	files := map[string]string{}
	for _, p := range slices.Backward(in.parts) {
		files[strconv.Itoa(p.trial)] = p.Path
	}
	renumbered := false
	for i, name := range names {
		source := in.source()
		if file, rest, _ := strings.Cut(name, categorySeparator); in.parts[0].trial > 0 {
			source, name = files[file], rest
		}
		if name != "" {
			source = fmt.Sprintf("trial %s of %s", strings.ReplaceAll(name, categorySeparator, "/"), source)
		}
		in.trialNames, renumbered = append(in.trialNames, source), renumbered || name != "" && name != strconv.Itoa(i+1)
	}
	silent := max(len(names)-len(inTimeOrder(extents)), 0)
	if in.own == nil || silent > 0 {
		note := fmt.Sprintf("There are %d trials", len(names))
		if renumbered && in.ownTrials == nil {
			note += ", numbered anew from 1 in their order"
		}
		if silent > 0 {
			note += fmt.Sprintf("; %d of them have no spike and count as silent", silent)
		}
		in.notef("%s.", note)
	}
}

// splitTrials deals the spikes into the recordings, which keep their order.
func (in *importer) splitTrials() {
	times, neurons := in.Times, in.Neurons
	in.Times, in.Neurons = nil, nil
	if in.trialNames == nil {
		in.recordings = []*Recording{{Times: times, Neurons: neurons}}
		return
	}
	counts := make([]int, len(in.trialNames))
	for _, code := range in.trials.codes {
		counts[code]++
	}
	for _, n := range counts {
		in.recordings = append(in.recordings, &Recording{Times: make([]float64, 0, n), Neurons: make([]uint32, 0, n)})
	}
	for i, code := range in.trials.codes {
		t := in.recordings[code]
		t.Times, t.Neurons = append(t.Times, times[i]), append(t.Neurons, neurons[i])
	}
	in.trials = categories{}
}
