package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/theory"
)

// defaultClosure is the name here of the closure that a model gets when none is named.
const defaultClosure = "default"

// judgeAll returns the outcome of each network under a closure. If a folder is given, it keeps
// each outcome there as soon as it is known, and does not repeat those that it finds there.
func judgeAll(ctx context.Context, networks []network, closure, folder string) (_ []outcome, err error) {
	kept, keeper := map[uint64]outcome{}, json.NewEncoder(io.Discard)
	if folder != "" {
		var file *os.File
		if file, err = openKept(folder, closure, kept); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		keeper = json.NewEncoder(file)
	}
	if closure == defaultClosure {
		closure = ""
	}
	var outcomes []outcome
	for _, n := range networks {
		o, known := kept[n.seed]
		if !known {
			if o, err = judge(ctx, n, theory.Closure(closure)); err != nil {
				return nil, err
			}
			if err = keeper.Encode(o); err != nil {
				return nil, err
			}
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

// openKept reads a closure's outcomes into kept, and returns their file, ready for more.
func openKept(folder, closure string, kept map[uint64]outcome) (*os.File, error) {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(folder, closure+".jsonl"), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	for lines := json.NewDecoder(file); lines.More(); {
		var o outcome
		if err := lines.Decode(&o); err != nil {
			return nil, errors.Join(fmt.Errorf("%s, line %d: %w; delete that line", file.Name(), len(kept)+1, err),
				file.Close())
		}
		kept[o.Seed] = o
	}
	return file, nil
}
