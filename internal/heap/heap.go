// Package heap sets how far a service's heap grows between two runs of the collector. GOGC overrides it.
package heap

import (
	"os"
	"runtime/debug"
	"sync"
)

// Each run marks every session and cached user, so at Go's default the collector takes a sixth
// of the time of /auth. Twice the room halves that.
const (
	tightPercent = 100
	roomyPercent = 200
)

var (
	// mu guards all that follows.
	mu    sync.Mutex
	roomy bool
	// tight counts the jobs that have asked for Go's default.
	tight int
)

// MakeRoom trades memory for speed from now on.
func MakeRoom() { change(func() { roomy = os.Getenv("GOGC") == "" }) }

// Tighten takes the room back until release is called, for a job that holds much memory of its own.
func Tighten() (release func()) {
	change(func() { tight++ })
	return func() { change(func() { tight-- }) }
}

func change(edit func()) {
	mu.Lock()
	defer mu.Unlock()
	switch edit(); {
	case !roomy:
	case tight > 0:
		debug.SetGCPercent(tightPercent)
	default:
		debug.SetGCPercent(roomyPercent)
	}
}
