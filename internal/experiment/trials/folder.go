// Package trials runs Monte Carlo trials and stores each as it ends, so that any
// number of runs, in turn or at once, add up to the same experiment.
// docs/sweeps.md describes the folder.
package trials

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

const (
	formatName    = "cbamp-sweep"
	formatVersion = 1

	manifestName = "sweep.json"
	logFolder    = "trials"
	logSuffix    = ".log"
	lockSuffix   = ".lock"
)

// Varied is the value of a setting that has had several, and may have any.
const Varied = "*"

type manifest struct {
	Format   string            `json:"format"`
	Version  int               `json:"version"`
	Settings map[string]string `json:"settings"`
}

// Claim is what a run asks of a folder.
type Claim struct {
	Name     string            // of its files, which no other run may have at once; empty if it only reads
	Settings map[string]string // each must be as in earlier runs
	Unsaid   map[string]string // the values of settings that a manifest leaves out
	Config   any               // recorded as JSON, for people to read
}

// Folder is a run's hold on a folder of trials.
type Folder struct {
	dir  string
	lock *flock.Flock
	log  *logWriter
	provenance
}

// Open makes the folder, or joins the experiment that is in it.
func Open(dir string, claim Claim) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if _, err := readManifest(dir); err != nil { // before a lock file is left in a stranger's folder
		return nil, err
	}
	gate := newLock(filepath.Join(dir, lockSuffix))
	if err := gate.Lock(); err != nil && !lockless(err) {
		return nil, fmt.Errorf("cannot write in %s: %w", dir, err)
	}
	defer gate.Close() //nolint:errcheck // the file is empty
	if err := agree(dir, claim.Settings, claim.Unsaid); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(dir, logFolder), 0o777); err != nil {
		return nil, err
	}
	stem := filepath.Join(dir, logFolder, claim.Name)
	f := &Folder{dir: dir, lock: newLock(stem + lockSuffix), log: &logWriter{stem: stem, config: claim.Config}}
	if claim.Name == "" {
		return f, nil
	}
	if held, err := f.lock.TryLock(); err != nil && !lockless(err) {
		return nil, fmt.Errorf("cannot write in %s: %w", dir, err)
	} else if err == nil && !held {
		return nil, fmt.Errorf("another run is already working on %s (%s); wait for it to end, or stop it", dir, strings.ReplaceAll(claim.Name, "-", " "))
	}
	return f, nil
}

// Close makes sure that the trials are on the disk, and lets another run in.
func (f *Folder) Close() error { return errors.Join(f.log.close(), f.lock.Close()) }

// NFS gives an exclusive lock only on a file that is open for writing.
func newLock(path string) *flock.Flock {
	return flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

// lockless reports a file system that has no locks, as some on clusters do. Work may
// then be done twice, but none is lost, since no two runs write to one file.
func lockless(err error) bool {
	const enotsupp = syscall.Errno(524) // Linux's own, which Cray's DVS passes on, and which package syscall does not name
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, enotsupp)
}

// readManifest returns nil for a folder that is free to use.
func readManifest(dir string) (*manifest, error) {
	// The manifest is a folder's first visible file, so it is looked for after the others.
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, manifestName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		for _, entry := range entries {
			if name := entry.Name(); !strings.HasPrefix(name, ".") && name != "lost+found" {
				return nil, fmt.Errorf("%s holds other files, such as %s, and is not the folder of a sweep; choose a new or empty folder", dir, name)
			}
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var m manifest
	switch err := json.Unmarshal(text, &m); {
	case m.Format == formatName && m.Version > formatVersion:
		return nil, fmt.Errorf("%s is in version %d of the format, and this program reads up to %d; use a newer ampctl", dir, m.Version, formatVersion)
	case err != nil || m.Format != formatName || m.Version < 1:
		return nil, fmt.Errorf("%s is damaged, or is not the record of a sweep; choose another folder", path)
	}
	return &m, nil
}

// agree adds a run's settings to the manifest, unless they contradict it.
func agree(dir string, settings, unsaid map[string]string) error {
	old, err := readManifest(dir)
	if err != nil {
		return err
	}
	merged := map[string]string{}
	maps.Copy(merged, settings)
	if old != nil {
		earlier := map[string]string{}
		maps.Copy(earlier, unsaid)
		maps.Copy(earlier, old.Settings)
		if conflicts := merge(merged, earlier); len(conflicts) > 0 {
			if inUse(dir) {
				return fmt.Errorf("%s was made with a different configuration: %s. Change that back, or choose another folder", dir, strings.Join(conflicts, "; "))
			}
			merged = maps.Clone(settings)
		} else if maps.Equal(merged, earlier) {
			return nil
		}
	}
	maps.DeleteFunc(merged, func(name, value string) bool { return value != "" && value == unsaid[name] })
	return atomicfile.Write(atomicfile.File{Path: filepath.Join(dir, manifestName), Write: func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(manifest{formatName, formatVersion, merged})
	}})
}

func merge(settings, old map[string]string) (conflicts []string) {
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if now, stated := settings[name]; !stated || old[name] == Varied {
			settings[name] = old[name]
		} else if now != Varied && now != old[name] {
			conflicts = append(conflicts, fmt.Sprintf("%s was %s, and is now %s", name, old[name], now))
		}
	}
	return conflicts
}

// inUse reports whether a folder has any result, or any run that may yet store one.
// One whose first run failed at once is free for the corrected configuration.
func inUse(dir string) bool {
	entries, err := os.ReadDir(filepath.Join(dir, logFolder))
	return err != nil && !errors.Is(err, fs.ErrNotExist) || slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		if !strings.HasSuffix(entry.Name(), lockSuffix) {
			return true
		}
		lock := newLock(filepath.Join(dir, logFolder, entry.Name()))
		defer lock.Close() //nolint:errcheck // the file is empty
		free, _ := lock.TryLock()
		return !free
	})
}
