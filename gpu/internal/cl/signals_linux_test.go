package cl

import (
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"testing"
	"time"
)

// A driver takes signals at different moments with a cold and a warm cache, and
// only once in a process, so each case gets a new one.
func TestSignalsSurviveTheDriver(t *testing.T) {
	const child = "LGM_TEST_SIGNALS"
	if os.Getenv(child) != "" {
		useDriverAndSignals(t)
		return
	}
	firstDevice(t)
	cache := t.TempDir()
	for _, state := range []string{"cold", "warm"} {
		command := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		command.Env = append(os.Environ(), child+"=1", cacheVariable+"="+cache)
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("on a %s cache: %v\n%s", state, err, output)
		}
	}
}

func useDriverAndSignals(t *testing.T) {
	device := firstDevice(t)
	expectGoHandlers(t, "listing devices")
	signal.Ignore(syscall.SIGHUP)
	r := newRig(t, device)
	expectGoHandlers(t, "a build")
	for size := 1; size <= 2; size++ {
		check(t, r.Launch(r.affine, Range{2}, Range{size}), r.Finish())
		expectGoHandlers(t, "a launch")
	}
	// If the guard had undone Ignore, this would end the process.
	check(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	expectGoHandlers(t, "an ignored signal")
}

func expectGoHandlers(t *testing.T, after string) {
	t.Helper()
	// LLVM's handlers step aside at the first signal, so the effects tested below
	// would not show that they had been left in place.
	before, err := handlersBeforeDrivers()
	check(t, err)
	for _, taken := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGSEGV, syscall.SIGFPE, syscall.SIGXFSZ} {
		var current action
		before.exchange(int(taken), nil, &current)
		if current.handler != before.wanted[taken].handler {
			t.Errorf("after %s, the driver handles the signal %q", after, taken)
		}
	}
	var nowhere *int
	zero := len(os.Args) / 1000
	for fault, cause := range map[string]func() int{
		"nil dereference":  func() int { return *nowhere },
		"division by zero": func() int { return len(after) / zero },
	} {
		if !panics(cause) {
			t.Errorf("after %s, a %s does not panic", after, fault)
		}
	}
	for _, sent := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		received := make(chan os.Signal, 1)
		signal.Notify(received, sent)
		check(t, syscall.Kill(os.Getpid(), sent))
		select {
		case <-received:
		case <-time.After(10 * time.Second):
			t.Errorf("after %s, %v does not arrive", after, sent)
		}
		signal.Stop(received)
	}
}

func panics(f func() int) (panicked bool) {
	defer func() { _, panicked = recover().(runtime.Error) }()
	runtime.KeepAlive(f())
	return false
}
