package heap

import (
	"os"
	"runtime/debug"
	"sync"
)

// These say how far the heap may grow beyond what is in use. At Go's default of
// 100 the collector takes a twentieth of the time of /auth. They are as high as
// keeps 100,000 sessions within 200 MiB, also while the projection is rebuilt.
const (
	tightPercent = 70
	roomyPercent = 120
)

var (
	// mu guards all that follows.
	mu    sync.Mutex
	roomy bool
	// tight counts the jobs that have called Tighten.
	tight int
)

// MakeRoom lets the heap grow further between collections from now on, trading
// memory for speed.
func MakeRoom() { change(func() { roomy = os.Getenv("GOGC") == "" }) }

// Tighten keeps the heap small until release is called. It is for a job that
// needs much memory of its own.
func Tighten() (release func()) {
	change(func() { tight++ })
	return func() { change(func() { tight-- }) }
}

func change(edit func()) {
	mu.Lock()
	defer mu.Unlock()
	edit()
	switch {
	case !roomy:
	case tight > 0:
		debug.SetGCPercent(tightPercent)
	default:
		debug.SetGCPercent(roomyPercent)
	}
}
