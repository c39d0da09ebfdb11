package lgm

import (
	"embed"
	"strings"

	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/model"
)

//go:embed presets/*.lgm
var presets embed.FS

// Presets lists the names of the built-in models.
func Presets() []string {
	entries, _ := presets.ReadDir("presets") // it is embedded, so it is there
	names := make([]string, len(entries))
	for k, entry := range entries {
		names[k] = strings.TrimSuffix(entry.Name(), ".lgm")
	}
	return names
}

// Preset returns a built-in model.
func Preset(name string) (*model.Model, error) {
	text, err := presets.ReadFile("presets/" + name + ".lgm")
	if err != nil {
		return nil, badInputf("there is no preset %q (there are %s)%s", name, strings.Join(Presets(), ", "), syntax.Suggest(name, Presets()))
	}
	return model.Parse(name, string(text))
}
