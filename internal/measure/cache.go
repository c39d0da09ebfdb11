package measure

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// CacheFolder returns where measurements are kept, or "" if the user has no such place.
func CacheFolder() string {
	if folder := os.Getenv("LGM_CACHE_DIR"); folder != "" {
		return folder
	}
	root, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(root, "lgm-gpu")
}

// Entry is a value that can tell whether it was read back whole.
type Entry interface{ Valid() bool }

// Cache keeps one file for each key, so that any number of processes can share it with
// no lock. Whatever cannot be read counts as absent.
type Cache[T Entry] struct {
	// Folder is "" for a cache that holds nothing.
	Folder string
	// Group says what the entries have in common.
	Group string
}

type cacheFile[T Entry] struct {
	Group string `json:"group"`
	Key   string `json:"key"`
	Value T      `json:"value"`
}

func digest(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }

func (c Cache[T]) groupFolder() string { return filepath.Join(c.Folder, digest(c.Group)) }

func (c Cache[T]) path(key string) string { return filepath.Join(c.groupFolder(), digest(key)+".json") }

func (c Cache[T]) read(path string) (value T, ok bool) {
	if c.Folder == "" {
		return value, false
	}
	var file cacheFile[T]
	text, err := os.ReadFile(path)
	if err != nil || json.Unmarshal(text, &file) != nil || file.Group != c.Group || c.path(file.Key) != path || !file.Value.Valid() {
		return value, false
	}
	return file.Value, true
}

// Load returns the value of a key.
func (c Cache[T]) Load(key string) (value T, ok bool) { return c.read(c.path(key)) }

// All returns every value of the group.
func (c Cache[T]) All() []T {
	var values []T
	files, _ := os.ReadDir(c.groupFolder())
	for _, file := range files {
		if value, ok := c.read(filepath.Join(c.groupFolder(), file.Name())); ok {
			values = append(values, value)
		}
	}
	return values
}

// Replace sets the value of a key.
func (c Cache[T]) Replace(key string, value T) error { return c.write(key, value, os.Rename) }

// Add sets the value of a key unless it has one, and returns the value that stands.
// Processes that measure at the same time thus go on with the same result.
func (c Cache[T]) Add(key string, value T) (T, error) {
	err := c.write(key, value, func(staged, path string) error {
		if os.Link(staged, path) == nil {
			return nil
		}
		if first, ok := c.read(path); ok {
			value = first
			return nil
		}
		// The file there is damaged, or the file system has no links.
		return os.Rename(staged, path)
	})
	return value, err
}

func (c Cache[T]) write(key string, value T, commit func(staged, path string) error) error {
	if c.Folder == "" {
		return errors.New("there is no cache folder: set LGM_CACHE_DIR")
	}
	text, err := json.Marshal(cacheFile[T]{c.Group, key, value})
	if err = cmp.Or(err, os.MkdirAll(c.groupFolder(), 0o750)); err != nil {
		return err
	}
	staged, err := os.CreateTemp(c.groupFolder(), "staged-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(staged.Name()) }() // gone already, if it was renamed
	_, err = staged.Write(text)
	if err = cmp.Or(err, staged.Close()); err != nil {
		return err
	}
	return commit(staged.Name(), c.path(key))
}
