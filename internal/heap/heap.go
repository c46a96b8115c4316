// Package heap sets how far a process's heap grows between two runs of the garbage collector. Setting GOGC turns
// it off. It imports nothing of idsync.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// These say how far the heap may grow beyond what is in use. The tight one keeps a login service with 100,000
	// sessions within 200 MiB while it rebuilds its projection.
	defaultPercent = 100
	tightPercent   = 70
	// room is the size to which a small heap may grow. A service with few sessions would otherwise collect several
	// times a second under load.
	room = 64 << 20
	// maxPercent bounds the jump of a heap that is still nearly empty.
	maxPercent = 800
)

var (
	// mu guards all that follows.
	mu    sync.Mutex
	roomy bool
	// tight counts the calls of Tighten that have not been released.
	tight int
)

// MakeRoom lets a small heap grow to 64 MiB from now on. Call it once.
func MakeRoom() {
	change(func() { roomy = true })
	// Nothing refers to this object, so the next collection runs its cleanup.
	runtime.AddCleanup(new(*int), func(struct{}) { MakeRoom() }, struct{}{})
}

// Tighten keeps the heap small until release is called. It is for a job that needs much memory of its own.
func Tighten() (release func()) {
	change(func() { tight++ })
	return func() { change(func() { tight-- }) }
}

func change(edit func()) {
	mu.Lock()
	defer mu.Unlock()
	edit()
	if os.Getenv("GOGC") != "" {
		return
	}
	percent := defaultPercent
	if tight > 0 {
		percent = tightPercent
	}
	if roomy {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		// Before the first collection the figure is zero.
		inUse := max(live[0].Value.Uint64(), 1<<20)
		percent = max(percent, min(int(100*room/inUse)-100, maxPercent))
	}
	debug.SetGCPercent(percent)
}
