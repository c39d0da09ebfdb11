package rundir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Check says whether Create would refuse dir for what it holds, so that a caller
// can fail before costly set-up. It writes nothing.
func Check(dir string, force bool) error {
	_, err := inspect(dir, force)
	return err
}

// inspect decides whether a run may start in dir, and returns the chains whose
// files an earlier run left there.
func inspect(dir string, force bool) (oldChains []int, err error) {
	if dir == "" {
		return nil, fmt.Errorf("an empty name %w", ErrNotDirectory)
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s %w: choose another output directory", dir, ErrNotDirectory)
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	old := &Run{Dir: dir}
	manifest, err := old.readManifest()
	if errors.Is(err, ErrNewerFormat) {
		return nil, err
	}
	// A name alone proves nothing: data.json.gz or chain-1.csv may be the user's.
	// It takes a valid manifest or a lock file to show that a run wrote them.
	started := err == nil || exists(old.path(runLockName))
	chains := 0
	if err == nil {
		chains = manifest.Settings.Chains
	}
	var foreign []string
	for _, entry := range entries {
		switch chain := chainOf(entry.Name()); {
		case entry.IsDir() || !started:
			foreign = append(foreign, entry.Name())
		case chain > 0 && (chain <= chains || exists(old.path(chainName(chain, lockSuffix)))):
			oldChains = append(oldChains, chain)
		case !isRunFile(entry.Name()):
			foreign = append(foreign, entry.Name())
		}
	}
	hasRun := len(oldChains) > 0 || started && exists(old.path(manifestName))
	slices.Sort(oldChains)
	return slices.Compact(oldChains), refusal(dir, hasRun, foreign, force)
}

func refusal(dir string, hasRun bool, foreign []string, force bool) error {
	switch {
	case hasRun && !force:
		return fmt.Errorf("%s %w: choose another directory, resume it, or replace it with --force", dir, ErrExists)
	case len(foreign) > 0 && !force:
		return fmt.Errorf("%s %w (it holds %q): choose another directory, or write beside its files with --force",
			dir, ErrNotEmpty, foreign[0])
	}
	for _, name := range foreign {
		// Some file systems ignore case.
		switch lower := strings.ToLower(name); {
		case strings.HasSuffix(lower, csvSuffix):
			return fmt.Errorf("%q %w, and readers of Stan output load every .csv file as a chain: move it, or choose another directory",
				filepath.Join(dir, name), ErrForeignFile)
		case isRunFile(lower) || chainOf(lower) > 0:
			return fmt.Errorf("%q %w, and would be overwritten: move it, or choose another directory",
				filepath.Join(dir, name), ErrForeignFile)
		}
	}
	return nil
}

func isRunFile(name string) bool {
	base := strings.TrimSuffix(name, temporarySuffix)
	return name == runLockName || base == manifestName || base == dataName
}

// chainSuffixes lists the files of a chain in the order of their removal: the
// checkpoint before the draws that it counts, and the proof of ownership last.
func chainSuffixes() []string {
	return []string{checkpointSuffix + temporarySuffix, checkpointSuffix, csvSuffix + temporarySuffix, csvSuffix, lockSuffix}
}

// chainOf returns the chain that would write a file of this name, or 0.
func chainOf(name string) int {
	number, _, _ := strings.Cut(strings.TrimPrefix(name, "chain-"), ".")
	chain, err := strconv.Atoi(number)
	if err != nil || chain < 1 {
		return 0
	}
	for _, suffix := range chainSuffixes() {
		if name == chainName(chain, suffix) {
			return chain
		}
	}
	return 0
}
