package lgm_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/lgm-gpu/lgm"

// layers reads the table in docs/architecture.md, so that the page cannot go stale. It
// returns the row of each package, counted from the top.
func layers(t *testing.T) map[string]int {
	text, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string]int{}
	for row, line := range strings.Split(string(text), "\n") {
		if cells := strings.Split(line, "|"); len(cells) == 5 {
			for _, name := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(cells[2], -1) {
				rows[name[1]] = row
			}
		}
	}
	return rows
}

// imports returns what each package imports, tests aside.
func imports(t *testing.T) map[string][]string {
	found := map[string][]string{}
	err := filepath.WalkDir(".", func(name string, entry fs.DirEntry, err error) error {
		if name == "build" || name == "dist" {
			return fs.SkipDir
		}
		if err != nil || entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		folder := path.Dir(filepath.ToSlash(name))
		found[folder] = slices.Clip(found[folder])
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			found[folder] = append(found[folder], imported)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestImportsPointDown(t *testing.T) {
	rows, packages := layers(t), imports(t)
	for folder := range rows {
		if _, exists := packages[folder]; !exists {
			t.Errorf("the table lists %s, which is no package", folder)
		}
	}
	for folder, list := range packages {
		if rows[folder] == 0 {
			t.Errorf("%s is not in the table", folder)
		}
		for _, imported := range list {
			if rest, ours := strings.CutPrefix(imported, module); ours && rows[path.Join(".", rest)] < rows[folder] {
				t.Errorf("%s imports %s, which is above it", folder, imported)
			}
			if strings.Contains(imported, "purego") && folder != "gpu/internal/cl" || imported == "C" {
				t.Errorf("%s imports %s, but only the OpenCL binding may reach C, and that without cgo", folder, imported)
			}
		}
	}
}

func TestSamplerStandsAlone(t *testing.T) {
	for _, imported := range imports(t)["nuts"] {
		if strings.HasPrefix(imported, module) {
			t.Errorf("nuts imports %s", imported)
		}
	}
}
