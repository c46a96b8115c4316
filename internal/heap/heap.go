// Package heap keeps a process's heap small during a job that needs much memory of its own. It imports nothing
// of idsync.
package heap

import (
	"os"
	"runtime/debug"
	"sync"
)

// These say how far the heap may grow beyond what is in use. The tight one keeps a login service with 100,000
// sessions within 200 MiB while it rebuilds its projection.
const (
	defaultPercent = 100
	tightPercent   = 70
)

var (
	// mu guards jobs, which counts the calls of Tighten that have not been released.
	mu   sync.Mutex
	jobs int
)

// Tighten has the garbage collector run more often until release is called. It does nothing if GOGC is set.
func Tighten() (release func()) {
	count(+1)
	return func() { count(-1) }
}

func count(delta int) {
	mu.Lock()
	defer mu.Unlock()
	switch jobs += delta; {
	case os.Getenv("GOGC") != "":
	case jobs > 0:
		debug.SetGCPercent(tightPercent)
	default:
		debug.SetGCPercent(defaultPercent)
	}
}
