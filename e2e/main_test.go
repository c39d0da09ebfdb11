package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	_ "github.com/lgm-gpu/lgm" // so that a change to the library voids go test's cache
	"github.com/lgm-gpu/lgm/internal/testenv"
)

const commandSource = "../cmd/lgm-gpu"

// binary is the path of the program. Only TestMain sets it.
var binary string

var devices = sync.OnceValues(func() ([]byte, error) { return exec.Command(binary, "devices").CombinedOutput() })

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "lgm-e2e-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	binary = filepath.Join(folder, "lgm-gpu.exe")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", binary, commandSource)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	m.Run()
}

// user works in a folder of their own, which starts as a copy of testdata.
type user struct {
	*testing.T
	folder string
	env    []string
}

func newUser(t *testing.T) user {
	t.Parallel()
	u := user{T: t, folder: t.TempDir()}
	u.must(os.CopyFS(u.folder, os.DirFS("testdata")))
	// go test's cache also follows the folders that a test has read.
	_, err := os.ReadDir(commandSource)
	u.must(err)
	return u
}

func (u user) must(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

// with returns the user with one more variable in their environment.
func (u user) with(name, value string) user {
	u.env = append(slices.Clone(u.env), name+"="+value)
	return u
}

// needs skips the test unless the device can be used.
func (u user) needs(device string) {
	u.Helper()
	if device == "cpu" {
		return
	}
	if list, err := devices(); err != nil || !bytes.Contains(list, []byte("what --device opencl means")) {
		testenv.Missing(u, fmt.Sprintf("no OpenCL device can be used (%v):\n%s", err, list))
	}
}

// onDevices runs a test on the host and on OpenCL.
func onDevices(t *testing.T, test func(u user, device string)) {
	t.Parallel()
	for _, device := range []string{"cpu", "opencl"} {
		t.Run(device, func(t *testing.T) {
			u := newUser(t)
			u.needs(device)
			test(u, device)
		})
	}
}

// small begins a command line for a run of a few milliseconds. Later flags override it.
// No length is a multiple of the 10 iterations between checkpoints, or of the thinning.
const small = "sample --model map.lgm --data counts.csv --seed 1 --chains 2 --warmup 53 --draws 47 --thin 3 --device cpu "

// methods returns each method's flags for small.
func methods() map[string]string {
	return map[string]string{
		"laplace": "--log-lik --max-depth 3 ",
		"full":    "--method full --max-depth 3 ",
		"advi":    "--method advi --advi-iterations 60 --advi-family fullrank ",
	}
}

// command prepares a command line, whose arguments hold no spaces.
func (u user) command(line string) *exec.Cmd {
	// The limit only keeps a hang from taking the other tests with it.
	ctx, cancel := context.WithTimeout(u.Context(), 5*time.Minute)
	u.Cleanup(cancel)
	command := exec.CommandContext(ctx, binary, strings.Fields(line)...)
	command.Dir, command.Env = u.folder, append(os.Environ(), u.env...)
	return command
}

// result is what a finished command left. Its output holds stdout, then stderr.
type result struct {
	t                      *testing.T
	line                   string
	code                   int
	stdout, stderr, output string
}

// start begins a command, and returns what waits for its end.
func (u user) start(line string) (wait func() result) {
	u.Helper()
	var stdout, stderr bytes.Buffer
	command := u.command(line)
	command.Stdout, command.Stderr = &stdout, &stderr
	u.must(command.Start())
	return func() result {
		u.Helper()
		code := u.exitCode(command)
		return result{u.T, line, code, stdout.String(), stderr.String(), stdout.String() + stderr.String()}
	}
}

// exitCode waits for a command. It returns -1 if a signal killed it.
func (u user) exitCode(command *exec.Cmd) int {
	u.Helper()
	err := command.Wait()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		u.must(err)
	}
	return command.ProcessState.ExitCode()
}

func (u user) run(line string) result {
	u.Helper()
	return u.start(line)()
}

// exits checks the exit code, and that the output holds each phrase, however it is wrapped.
func (r result) exits(code int, phrases ...string) result {
	r.t.Helper()
	if r.code != code || strings.Contains(r.output, "goroutine ") {
		r.t.Fatalf("%s: exit code %d, want %d\n%s", r.line, r.code, code, r.output)
	}
	unwrapped := strings.Join(strings.Fields(r.output), " ")
	for _, phrase := range phrases {
		if !strings.Contains(unwrapped, phrase) {
			r.t.Errorf("%s: the output lacks %q:\n%s", r.line, phrase, r.output)
		}
	}
	return r
}

func (u user) path(name string) string { return filepath.Join(u.folder, name) }

func (u user) read(name string) string {
	u.Helper()
	text, err := os.ReadFile(u.path(name))
	u.must(err)
	return string(text)
}

func (u user) write(name, text string) {
	u.Helper()
	u.must(os.MkdirAll(filepath.Dir(u.path(name)), 0o777))
	u.must(os.WriteFile(u.path(name), []byte(text), 0o666))
}

// files returns all that the user's folder holds, by path.
func (u user) files() map[string]string {
	files := map[string]string{}
	u.must(fs.WalkDir(os.DirFS(u.folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if files[name] = ""; err == nil && !entry.IsDir() {
			files[name] = u.read(name)
		}
		return err
	}))
	return files
}

// refused runs a command that must fail with the given code, and change no file.
func (u user) refused(line string, code int, phrases ...string) {
	u.Helper()
	before := u.files()
	if r := u.run(line).exits(code, phrases...); r.stdout != "" {
		u.Errorf("%s: wrote to stdout: %s", line, r.stdout)
	}
	if after := u.files(); !maps.Equal(before, after) {
		u.Errorf("%s: changed the files, which are now %v", line, slices.Sorted(maps.Keys(after)))
	}
}
