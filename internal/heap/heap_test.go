package heap_test

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"

	"example.com/idsync/internal/heap"
	"example.com/idsync/internal/testkit"
)

func percent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func expectPercent(t *testing.T, when string, want uint64) {
	t.Helper()
	if got := percent(); got != want {
		t.Errorf("%s the heap may grow by %d%%, want %d%%", when, got, want)
	}
}

func TestOnlyASmallHeapGetsRoomAndALargeOneIsTightWhileAnyJobAsks(t *testing.T) {
	t.Setenv("GOGC", "")
	heap.MakeRoom()
	expectPercent(t, "at first", 800)

	large := make([]byte, 40<<20)
	testkit.Eventually(t, "a large heap has Go's default", func() bool { runtime.GC(); return percent() == 100 })
	first, second := heap.Tighten(), heap.Tighten()
	first()
	expectPercent(t, "with one job left", 70)
	second()
	expectPercent(t, "after both", 100)
	runtime.KeepAlive(large)

	testkit.Eventually(t, "a heap that has shrunk gets room again", func() bool { runtime.GC(); return percent() == 800 })
}

func TestGOGCHasTheLastWord(t *testing.T) {
	t.Setenv("GOGC", "50")
	release := heap.Tighten()
	debug.SetGCPercent(50)
	heap.MakeRoom()
	expectPercent(t, "during a job", 50)
	release()
	expectPercent(t, "after it", 50)
}
