package measure

import (
	"os"
	"slices"
	"sync"
	"testing"
)

type positive int

func (p positive) Valid() bool { return p > 0 }

func TestWritersThatRaceAgreeOnOneValue(t *testing.T) {
	cache, got := Cache[positive]{t.TempDir(), "group"}, make([]positive, 16)
	var writers sync.WaitGroup
	for k := range got {
		writers.Go(func() {
			var err error
			if got[k], err = cache.Add("key", positive(k+1)); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if all := cache.All(); !slices.Equal(slices.Compact(slices.Clone(got)), all) {
		t.Errorf("the writers went on with %v, and the cache holds %v", got, all)
	}
}

func TestADamagedEntryIsAbsentAndIsReplaced(t *testing.T) {
	cache := Cache[positive]{t.TempDir(), "group"}
	if err := cache.Replace("key", 1); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"", "\x00\x00", "{}", `{"group":"group","key":"key","val`,
		`{"group":"group","key":"key","value":-1}`, `{"group":"group","key":"other","value":1}`} {
		if err := os.WriteFile(cache.path("key"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if value, ok := cache.Load("key"); ok {
			t.Errorf("%q was read as %v", text, value)
		}
		_, err := cache.Add("key", 7)
		if value, _ := cache.Load("key"); value != 7 || err != nil {
			t.Errorf("after %q the value is %v, with the error %v", text, value, err)
		}
	}
}
