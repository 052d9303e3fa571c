package decode

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// File is a spike file or a Phy folder that the user's arguments stand for.
type File struct {
	Path       string
	Population string // the NAME of NAME=FILE
	Folder     string // if the user named the file's folder
	Incidental bool   // it came with a whole run, and may hold something else than spikes
}

// Found is what the user's arguments stand for.
type Found struct {
	Files           []File
	PopulationLists []string // of NEST runs
	Notes           []string
}

// Find resolves arguments: files, folders, wildcards, and any of those after NAME=. Where a folder holds files for
// which isOurs is true, it stands for those alone.
func Find(args []string, isOurs func(path string) bool) (*Found, error) {
	if len(args) == 0 {
		return nil, errors.New("no spike file given")
	}
	found := &Found{}
	for _, arg := range args {
		name, paths, err := resolve(arg)
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			if err := found.add(File{Path: path, Population: name}, isOurs); err != nil {
				return nil, err
			}
		}
	}
	listed := map[string]bool{}
	for _, f := range found.Files {
		listed[f.Path] = true
	}
	found.Files = slices.DeleteFunc(found.Files, func(f File) bool { // Klusters' two files are read as one
		return f.Path == klustersFile(f.Path, "clu") && listed[klustersFile(f.Path, "res")]
	})
	for i, f := range found.Files {
		found.Files[i].Path = cmp.Or(klustersFile(f.Path, "res"), f.Path)
	}
	if found.PopulationLists != nil {
		found.Files = slices.DeleteFunc(found.Files, func(f File) bool {
			return nestRateFile.MatchString(filepath.Base(f.Path))
		})
		for i := range found.Files {
			found.Files[i].Incidental = true
		}
	}
	if len(found.Files) == 0 {
		return nil, fmt.Errorf("%s lists populations, and there is no spike file with it", found.PopulationLists[0])
	}
	return found, found.check()
}

// resolve returns the population that an argument names, and its paths. What exists is taken as it is written.
func resolve(arg string) (name string, paths []string, err error) {
	paths, err = expand(arg)
	for i := 1; i < len(arg) && paths == nil; i++ {
		if arg[i] != '=' {
			continue
		}
		var pathErr error
		name = strings.TrimSpace(arg[:i])
		if paths, pathErr = expand(arg[i+1:]); paths != nil || !strings.ContainsAny(name, `/\`) {
			err = pathErr
		}
	}
	return name, paths, err
}

// expand returns the path if it exists, or else the files that match it: the shell of Windows leaves that to us.
func expand(path string) ([]string, error) {
	_, err := os.Stat(path)
	if err == nil {
		return []string{path}, nil
	}
	if !strings.ContainsAny(path, "*?[") {
		return nil, err
	}
	matches, _ := filepath.Glob(path) // a malformed pattern matches nothing
	matches = slices.DeleteFunc(matches, func(match string) bool { return hidden(match) && !hidden(path) })
	if len(matches) == 0 {
		return nil, fmt.Errorf("no file matches %s", path)
	}
	slices.SortStableFunc(matches, CompareNames)
	return matches, nil
}

func hidden(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }

var digitRun = regexp.MustCompile(`\d+`)

// CompareNames orders names as people do, with trial-2 before trial-10.
func CompareNames(a, b string) int {
	padded := func(name string) string {
		return digitRun.ReplaceAllStringFunc(name, func(n string) string { return fmt.Sprintf("%20s", n) })
	}
	return cmp.Or(strings.Compare(padded(a), padded(b)), strings.Compare(a, b))
}

func (f *Found) add(file File, isOurs func(string) bool) error {
	if folder := filepath.Dir(file.Path); filepath.Base(file.Path) == phyTimes && isPhyFolder(folder) {
		file.Path = folder
	}
	info, err := os.Stat(file.Path)
	switch {
	case err != nil:
		return err
	case info.IsDir() && !isPhyFolder(file.Path):
		return f.addFolder(file, isOurs)
	case !info.IsDir() && !info.Mode().IsRegular():
		return fmt.Errorf("%s is a pipe or a device: save the spikes to a file first", file.Path)
	case isPopulationList(file.Path):
		f.PopulationLists = append(f.PopulationLists, file.Path)
	default:
		f.Files = append(f.Files, file)
	}
	return nil
}

// addFolder takes the files of the likeliest kind that the folder has, so that logs and notes beside them do no harm.
func (f *Found) addFolder(folder File, isOurs func(string) bool) error {
	entries, err := os.ReadDir(folder.Path)
	if err != nil {
		return err
	}
	var paths, lists []string
	for _, entry := range entries {
		switch path := firstIn(folder.Path, entry.Name()); {
		case path == "" || hidden(path):
		case isPopulationList(path):
			lists = append(lists, path)
		default:
			paths = append(paths, path)
		}
	}
	slices.SortFunc(paths, CompareNames)
	endsIn := func(extensions ...string) func(string) bool {
		return func(path string) bool { return slices.Contains(extensions, Extension(path)) }
	}
	tables := endsIn(".dat", ".gdf", ".csv", ".tsv", ".arrow", ".feather", ".ipc", ".parquet", ".npy", ".npz")
	for _, wanted := range []func(string) bool{
		nestDeviceFile.MatchString,
		func(path string) bool { return path == klustersFile(path, "res") && isKlusters(path, Options{}) },
		func(path string) bool { return lists != nil && endsIn(".dat", ".gdf")(path) },
		isOurs, tables, endsIn(".h5", ".hdf5", ".nwb"), endsIn(".txt"),
	} {
		var others []string
		before := len(f.Files)
		for _, path := range paths {
			if wanted(path) {
				f.Files = append(f.Files, File{path, folder.Population, folder.Path, true})
			} else if name := filepath.Base(path); tables(path) && !nestRateFile.MatchString(name) {
				others = append(others, name)
			}
		}
		if len(f.Files) == before {
			continue
		}
		if !isOurs(f.Files[before].Path) {
			f.PopulationLists = append(f.PopulationLists, lists...)
		}
		if others != nil {
			f.Notes = append(f.Notes, fmt.Sprintf("Of the folder %s, files such as %s are read, and not %.200s.",
				folder.Path, filepath.Base(f.Files[before].Path), strings.Join(others, ", ")))
		}
		return nil
	}
	return fmt.Errorf("%s is a folder with no spike files in it: name the files", folder.Path)
}

// check refuses a file that is named twice, which would double its spikes, and names for only some of the files.
func (f *Found) check() error {
	bySize := map[int64][]os.FileInfo{}
	for _, file := range f.Files {
		info, err := os.Stat(file.Path)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(bySize[info.Size()], func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return fmt.Errorf("%s is given twice", file.Path)
		}
		bySize[info.Size()] = append(bySize[info.Size()], info)
		if first := f.Files[0]; (file.Population == "") != (first.Population == "") {
			return fmt.Errorf("only one of %s and %s has a population: write NAME=FILE for all files or for none",
				first.Path, file.Path)
		}
	}
	return nil
}
