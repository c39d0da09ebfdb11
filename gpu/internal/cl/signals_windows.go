package cl

// signalGuard has nothing to do on Windows, where handlers form a chain that a
// driver adds to and cannot replace.
type signalGuard struct{}

func newSignalGuard() (*signalGuard, error) { return &signalGuard{}, nil }

func (*signalGuard) restore() {}
