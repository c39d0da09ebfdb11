package gpu

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// target is a real GPU that clang compiles for. Its patterns find, in the assembly,
// each kernel and the bytes of its scratch and local memory.
type target struct {
	name, library          string
	flags                  []string
	kernel, scratch, local string
}

func targets() []target {
	return []target{
		{
			"gfx906", "/usr/lib/clc/gfx906-amdgcn-mesa-mesa3d.bc", []string{"-target", "amdgcn-mesa-mesa3d", "-mcpu=gfx906", "-nogpulib"},
			`\.amdgpu_hsa_kernel (\w+)`, `; ScratchSize: (\d+)`, `; LDSByteSize: (\d+)`,
		},
		{
			"nvptx64", "/usr/lib/clc/nvptx64--nvidiacl.bc", []string{"-target", "nvptx64-nvidia-nvcl"},
			`\.entry (\w+)`, `\.local \.align \d+ \.b8\s+\S+\[(\d+)\]`, `\.shared \.align \d+ \.b8\s+\S+\[(\d+)\]`,
		},
	}
}

type usage struct{ scratch, local int64 }

func (g target) compile(t *testing.T, source string, sizes tiles) map[string]usage {
	t.Helper()
	if _, err := os.Stat(g.library); err != nil {
		testenv.Missing(t, "libclc-15 is not installed")
	}
	clang, err := exec.LookPath("clang-15")
	if err != nil {
		testenv.Missing(t, "clang-15 is not installed")
	}
	command := exec.CommandContext(t.Context(), clang, "-x", "cl", "-Xclang", "-finclude-default-header",
		"-Xclang", "-mlink-builtin-bitcode", "-Xclang", g.library, "-O3", "-S", "-o", "-", "-")
	command.Args = append(append(command.Args, g.flags...), strings.Fields(sizes.buildOptions())...)
	var log strings.Builder
	command.Stdin, command.Stderr = strings.NewReader(source), &log
	assembly, err := command.Output()
	if err != nil {
		t.Fatalf("%v:\n%s", err, &log)
	}
	return g.parse(string(assembly))
}

func (g target) parse(assembly string) map[string]usage {
	kernels, pattern := map[string]usage{}, regexp.MustCompile(g.kernel)
	texts := pattern.Split(assembly, -1)[1:]
	for i, match := range pattern.FindAllStringSubmatch(assembly, -1) {
		kernels[match[1]] = usage{addUp(g.scratch, texts[i]), addUp(g.local, texts[i])}
	}
	return kernels
}

func addUp(pattern, text string) (total int64) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		bytes, _ := strconv.ParseInt(match[1], 10, 64)
		total += bytes
	}
	return total
}

// wideProgram contracts a Matérn covariance with a length scale for each of many columns.
func wideProgram() *formula.Program {
	const columns = 24
	var b formula.Builder
	square, scales := b.Const(0), make([]formula.Expr, columns)
	for k := range scales {
		scales[k] = b.Input(formula.Scalar, k)
		gap := b.Div(b.Sub(b.Input(formula.Row, k), b.Input(formula.Col, k)), scales[k])
		square = b.Add(square, b.Mul(gap, gap))
	}
	r := b.Unary(formula.Sqrt, square)
	covariance := b.Mul(b.Add(b.Const(1), r), b.Unary(formula.Exp, b.Unary(formula.Neg, r)))
	return b.Program(nil, b.Adjoints(covariance, b.Input(formula.Cell, 0), scales))
}

// everyOperation stores each operation that a matrix program may hold, in a chain.
func everyOperation() *formula.Program {
	p := &formula.Program{Code: []formula.Instr{{Op: formula.Cell}}}
	for op := formula.Add; op <= formula.LogPhi; op++ {
		for slot := range 2 {
			in := formula.Instr{Op: op, A: len(p.Code) - 1, Slot: slot}
			if spelling(in) != "" && (slot == 0 || op >= formula.Lgamma) {
				p.Code = append(p.Code, in)
			}
		}
	}
	p.Stores = []int{len(p.Code) - 1}
	return p
}

func mapSources(t *testing.T) map[string]string {
	sources := map[string]string{}
	assemble, scale, contract := scenePrograms()
	for name, p := range map[string]*formula.Program{
		"assemble": assemble, "scale": scale, "contract": contract, "wide": wideProgram(), "operations": everyOperation(),
	} {
		translated, err := translate(p)
		if err != nil {
			t.Fatal(err)
		}
		sources[name] = translated.source
	}
	return sources
}

func TestKernelsFitRealGPUs(t *testing.T) {
	roomy := Info{MaxWorkGroup: 1024, MaxWorkItems: [3]int{1024}, LocalMemory: 32 << 10}
	for i, sizes := range candidates(roomy, ShapeGPU) {
		sources := map[string]string{}
		if i == 0 {
			sources = mapSources(t)
		} else if testing.Short() {
			break
		}
		sources["core"], sources["extra"] = sizes.sourceOf(factorKernel), sizes.sourceOf(gramKernel)
		for _, gpu := range targets() {
			t.Run(gpu.name+"/"+sizes.String(), func(t *testing.T) {
				t.Parallel()
				for name, source := range sources {
					kernels := gpu.compile(t, source, sizes)
					if want := strings.Count(source, "\nKERNEL "); len(kernels) != want {
						t.Errorf("%s: found the kernels %v, want %d", name, kernels, want)
					}
					for kernel, used := range kernels {
						if used.scratch > 0 || used.local > min(32<<10, sizes.localMemory()) {
							t.Errorf("%s, kernel %s: %d bytes of scratch and %d of local memory", name, kernel, used.scratch, used.local)
						}
					}
				}
			})
		}
	}
}

func TestScratchAndLocalMemoryAreMeasured(t *testing.T) {
	const greedy = `
KERNEL greedy(Values v, int k) {
  __local double shared[5000];
  double own[600];
  for (int i = 0; i < 600; i++) own[i] = v[i];
  shared[ITEM] = own[(k + ITEM) % 600];
  SYNC;
  v[ITEM] = shared[k];
}`
	for _, gpu := range targets() {
		used := gpu.compile(t, joinFiles("prelude")+greedy, gpuTiles(16, 4, 256))["greedy"]
		if used.scratch < 8*600 || used.local != 8*5000 {
			t.Errorf("%s: got %+v", gpu.name, used)
		}
	}
}
