package heap

import (
	"os"
	"runtime/debug"
	"sync"
)

// At Go's default the collector takes a twentieth of the time of /auth, so the
// heap may grow a little further. A higher percentage would take 100,000 sessions
// past 200 MiB.
const (
	tightPercent = 100
	roomyPercent = 130
)

var (
	// mu guards all that follows.
	mu    sync.Mutex
	roomy bool
	// tight counts the jobs that have asked for Go's default.
	tight int
)

// MakeRoom lets the heap grow further between collections from now on, trading
// memory for speed.
func MakeRoom() { change(func() { roomy = os.Getenv("GOGC") == "" }) }

// Tighten restores Go's default until release is called. It is for a job that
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
