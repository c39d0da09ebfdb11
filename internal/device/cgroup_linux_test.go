package device

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestGroupMemory(t *testing.T) {
	root := fstest.MapFS{
		"sys/fs/cgroup/job/memory.max":                       {Data: []byte("4000\n")},
		"sys/fs/cgroup/job/task/memory.max":                  {Data: []byte("max\n")},
		"sys/fs/cgroup/memory/memory.limit_in_bytes":         {Data: []byte("9000\n")},
		"sys/fs/cgroup/memory/old/job/memory.limit_in_bytes": {Data: []byte("3000\n")},
	}
	for groups, want := range map[string]float64{
		"0::/job/task\n":                  4000,
		"0::/other\n":                     math.Inf(1),
		"4:memory:/old/job\n1:cpu:/job\n": 3000,
		"4:memory:/hidden\n0::/\n":        9000,
		"":                                math.Inf(1),
	} {
		root["proc/self/cgroup"] = &fstest.MapFile{Data: []byte(groups)}
		if got := groupMemory(root); got != want {
			t.Errorf("in %q the limit is %v, want %v", groups, got, want)
		}
	}
}
