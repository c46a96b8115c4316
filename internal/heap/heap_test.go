package heap_test

import (
	"runtime/debug"
	"runtime/metrics"
	"testing"

	"example.com/idsync/internal/heap"
)

func expectPercent(t *testing.T, when string, want uint64) {
	t.Helper()
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	if metrics.Read(sample); sample[0].Value.Uint64() != want {
		t.Errorf("%s the heap may grow by %d%%, want %d%%", when, sample[0].Value.Uint64(), want)
	}
}

func TestTheHeapIsTightWhileAnyJobAsksForThat(t *testing.T) {
	t.Setenv("GOGC", "")
	first, second := heap.Tighten(), heap.Tighten()
	first()
	expectPercent(t, "with one job left", 70)
	second()
	expectPercent(t, "after both", 100)
}

func TestGOGCHasTheLastWord(t *testing.T) {
	t.Setenv("GOGC", "50")
	debug.SetGCPercent(50)
	release := heap.Tighten()
	expectPercent(t, "during a job", 50)
	release()
	expectPercent(t, "after it", 50)
}
