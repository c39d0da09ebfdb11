//go:build unix

package cl

import (
	"sync"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
)

// signalGuard undoes a driver's changes to signal handlers. PoCL and the LLVM
// inside other drivers take SIGINT, SIGTERM, SIGSEGV, SIGFPE and more, after
// which Go can neither catch an interrupt nor turn a fault into a panic.
type signalGuard struct {
	mutex     sync.Mutex
	sigaction function
	wanted    [standardSignals]action
}

const standardSignals = 32

// action is C's struct sigaction. Only the place of the handler is the same on
// every system; the rest is kept whole, in more room than any of them needs.
type action struct {
	handler uintptr
	_       [31]uintptr
}

// The handlers SIG_DFL and SIG_IGN.
const (
	defaultHandler = 0
	ignoreHandler  = 1
)

// handlersBeforeDrivers is read once, since by a second Load a driver may be at
// work with its own handlers in place.
var handlersBeforeDrivers = sync.OnceValues(func() (*signalGuard, error) {
	address, err := purego.Dlsym(purego.RTLD_DEFAULT, "sigaction")
	if err != nil {
		return nil, err
	}
	g := &signalGuard{sigaction: function{"sigaction", address}}
	for signal := 1; signal < standardSignals; signal++ {
		g.exchange(signal, nil, &g.wanted[signal])
	}
	return g, nil
})

func newSignalGuard() (*signalGuard, error) {
	first, err := handlersBeforeDrivers()
	if err != nil {
		return nil, err
	}
	return &signalGuard{sigaction: first.sigaction, wanted: first.wanted}, nil
}

func (g *signalGuard) restore() {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	// Go has one handler for all signals, and never gives up SIGSEGV.
	goHandler := g.wanted[syscall.SIGSEGV].handler
	current := new(action)
	for signal := 1; signal < standardSignals; signal++ {
		g.exchange(signal, nil, current)
		switch current.handler {
		case g.wanted[signal].handler, goHandler, defaultHandler, ignoreHandler:
			// Any change is the program's own, through os/signal.
			g.wanted[signal] = *current
		default:
			g.exchange(signal, &g.wanted[signal], nil)
		}
	}
}

// exchange fails only for signals that cannot be caught, by a driver either.
func (g *signalGuard) exchange(signal int, set, old *action) {
	_ = g.sigaction.call(uintptr(signal), uintptr(unsafe.Pointer(set)), uintptr(unsafe.Pointer(old)))
}
