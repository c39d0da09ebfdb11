package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// held is a running command that cannot get more than two lines of progress ahead of the
// test: its stderr is a pipe with room for one write. So however the machine is loaded,
// a run is stopped where the test means it to be.
type held struct {
	user
	line    string
	command *exec.Cmd
	stderr  *os.File
	seen    bytes.Buffer
}

// holdAt starts a command, and reads its progress until a chain is the given
// percentage done.
func (u user) holdAt(line string, percent int) *held {
	u.Helper()
	var ends [2]int
	u.must(unix.Pipe2(ends[:], unix.O_DIRECT|unix.O_CLOEXEC))
	_, err := unix.FcntlInt(uintptr(ends[1]), unix.F_SETPIPE_SZ, os.Getpagesize())
	u.must(err)
	h := &held{user: u, line: line, command: u.command(line), stderr: os.NewFile(uintptr(ends[0]), "stderr")}
	theirs := os.NewFile(uintptr(ends[1]), "stderr")
	h.command.Stderr = theirs
	u.must(h.command.Start())
	u.must(theirs.Close())
	for text := h.next(); text != ""; text = h.next() {
		var chain, done, total int
		if _, err := fmt.Sscanf(text, "chain %d: %d/%d", &chain, &done, &total); err == nil && 100*done >= percent*total {
			return h
		}
	}
	u.Fatalf("%s ended before it was %d%% done:\n%s", line, percent, &h.seen)
	return nil
}

// next returns the next write to stderr, or "" at the end.
func (h *held) next() string {
	packet := make([]byte, os.Getpagesize())
	n, _ := h.stderr.Read(packet)
	h.seen.Write(packet[:n])
	return string(packet[:n])
}

func (h *held) release() result {
	h.Helper()
	for h.next() != "" {
		continue
	}
	h.must(h.stderr.Close())
	return result{t: h.T, line: h.line, code: h.exitCode(h.command), output: h.seen.String()}
}

func (h *held) signal(signal unix.Signal) result {
	h.Helper()
	h.must(h.command.Process.Signal(signal))
	// Nothing shows when a process has taken a signal in.
	time.Sleep(100 * time.Millisecond)
	return h.release()
}

// fillDisk makes each later write to a file fail.
func (h *held) fillDisk() result {
	h.Helper()
	h.must(unix.Prlimit(h.command.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{}, nil))
	return h.release()
}

// stop ends a held run in one of four ways, and checks what the user is told.
func (h *held) stop(way int, device string) {
	h.Helper()
	const hint = "To go on: lgm-gpu resume broken"
	switch way % 4 {
	case 0:
		h.signal(unix.SIGINT).exits(130, "interrupted", hint)
	case 1:
		h.signal(unix.SIGKILL).exits(-1)
	case 2:
		// PoCL's compiler ends the process itself if it is the first to find the disk full.
		if r := h.fillDisk().exits(1); device == "cpu" || !strings.Contains(r.output, "LLVM ERROR: IO failure") {
			r.exits(1, "the disk is full", "free some space", hint)
		}
	case 3:
		h.signal(unix.SIGTERM).exits(130, "interrupted", hint)
	}
}

// On OpenCL this also shows that signals work once the driver is loaded.
func TestARunStoppedInEveryWayEqualsAnUnbrokenOne(t *testing.T) {
	t.Parallel()
	for k, method := range []string{"laplace", "full", "advi"} {
		t.Run(method, func(t *testing.T) {
			onDevices(t, func(u user, device string) {
				// One chain at a time, so that what is held is all that runs.
				line := small + methods()[method] + "--draws 67 --threads 1 --device " + device
				// Stops at 0% fall in warm-up, and those at 50% in sampling.
				percents := []int{0, 0, 0, 0, 50, 50, 50, 50}
				if device == "opencl" {
					// A driver is slow to load. The methods still try each way in each phase.
					line, percents = line+" --chains 1", []int{0, 0, 50, 50}
				}
				u.run(line + " --output whole").exits(0)
				line += " --output broken"
				for way, percent := range percents {
					u.holdAt(line, percent).stop(k+way, device)
					u.run("summary broken").exits(0, "This run is partial")
					line = "resume broken --threads 1"
				}
				u.run("resume broken").exits(0)
				u.sameRun("broken", "whole")
			})
		})
	}
}

func TestAnInterruptedChainKeepsItsDrawsAndGoesOnFromThere(t *testing.T) {
	u := newUser(t)
	u.holdAt(small+"--output out --chain-id 2 --thin 1", 70).signal(unix.SIGINT).exits(130, "lgm-gpu resume out --chain-id 2")
	if s := u.summary("out"); !s.Partial || s.Draws < 70-53 || s.Draws != len(u.rows("out", 2)) {
		t.Errorf("the summary has %d draws, and the file %d", s.Draws, len(u.rows("out", 2)))
	}
	// The same command again, as for a requeued task.
	again := u.run(small + "--output out --chain-id 2 --thin 1").exits(0)
	var first int
	if _, err := fmt.Sscanf(again.stderr, "chain 2: %d/100", &first); err != nil || first < 70 {
		t.Errorf("the chain did not go on from where it was:\n%s", again.stderr)
	}
}

func TestAKilledChainGoesOnFromATimedCheckpoint(t *testing.T) {
	u := newUser(t)
	line := small + "--chains 1 "
	h := u.holdAt(line+"--output killed", 40)
	time.Sleep(2100 * time.Millisecond)
	for !strings.Contains(h.seen.String(), " 70/100") && h.next() != "" {
		continue
	}
	h.signal(unix.SIGKILL).exits(-1)
	// A kill can cut a row short.
	u.write("killed/chain-1.csv", u.read("killed/chain-1.csv")+"-31.5,0.9")
	u.run("summary killed").exits(0, "This run is partial")
	if r := u.run("resume killed").exits(0); strings.Contains(r.stderr, " 30/100") {
		t.Errorf("the chain began again:\n%s", r.stderr)
	}
	u.run(line + "--output whole").exits(0)
	u.sameRun("killed", "whole")
}

func TestTwoProcessesCannotWriteOneChain(t *testing.T) {
	u := newUser(t)
	h := u.holdAt(small+"--output out --chain-id 1", 10)
	manifest := u.read("out/run.json")
	for _, line := range []string{small + "--output out --chain-id 1", small + "--output out --force", "resume out", "resume out --draws 500"} {
		if r := u.run(line).exits(2, "chain 1 of out is being written by another process"); strings.Contains(r.output, "To go on") {
			t.Errorf("%s: a refusal advises to resume:\n%s", line, r.output)
		}
	}
	if u.read("out/run.json") != manifest {
		t.Error("a refused command changed the run")
	}
	u.run("resume out --chain-id 2").exits(0)
	h.release().exits(0)
	u.run(small + "--output whole").exits(0)
	u.sameRun("out", "whole")
}

func TestAFullDiskAtTheStartLeavesTheOldRun(t *testing.T) {
	u := newUser(t)
	u.run(small + "--output out").exits(0)
	u.run(small + "--output copy").exits(0)
	command := u.command(small + "--output out --force --seed 2")
	command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 0 && exec "$@"`, "sh"}, command.Args...)
	output, _ := command.CombinedOutput()
	result{t: t, code: command.ProcessState.ExitCode(), output: string(output)}.exits(1, "the disk is full")
	u.sameRun("out", "copy")
}
