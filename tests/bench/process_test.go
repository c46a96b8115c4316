//go:build bench && linux

package bench

import (
	"net"
	"os"
	"regexp"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sync/errgroup"

	"example.com/idsync/internal/testkit"
	"example.com/idsync/tests/rig"
)

// await asks often enough for its answer to be timed, and waits as long as a slow machine takes for a million users.
func await(b *testing.B, what string, holds func() bool) {
	b.Helper()
	for deadline := time.Now().Add(20 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting: %s", what)
		}
	}
}

func timed(work func()) time.Duration {
	began := time.Now()
	work()
	return time.Since(began)
}

// listening runs a program, and waits until it accepts connections.
func listening(b *testing.B, address string, env []string, path string, args ...string) *rig.Process {
	b.Helper()
	p := rig.Run(b, env, path, args...)
	testkit.Eventually(b, path+" listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return p
}

// restart returns how long a service that was stopped takes from its launch until it is ready.
func restart(b *testing.B, s *rig.Service) time.Duration {
	b.Helper()
	return timed(func() {
		s.Start()
		awaitReady(b, s)
	})
}

func awaitReady(b *testing.B, s *rig.Service) {
	b.Helper()
	await(b, "the service is ready", func() bool { return s.Ended() || s.Ready() })
	if s.Ended() {
		b.Fatal("the service exited before it was ready")
	}
}

// cpuTime is what the processes have used so far, in user and kernel mode.
func cpuTime(b *testing.B, processes ...*rig.Process) (sum time.Duration) {
	b.Helper()
	for _, p := range processes {
		proc, err := procfs.NewProc(p.Pid())
		testkit.Must(b, err)
		stat, err := proc.Stat()
		testkit.Must(b, err)
		sum += time.Duration(stat.CPUTime() * float64(time.Second))
	}
	return sum
}

// peakMemory is the most that a process has had resident, or zero once it has ended.
func peakMemory(p *rig.Process) float64 {
	proc, err := procfs.NewProc(p.Pid())
	if err != nil {
		return 0
	}
	status, _ := proc.NewStatus()
	return float64(status.VmHWM)
}

// peakHeap is all that the service's heap has ever taken from the system. Resident memory would
// also count the projection's file, which is mapped.
func peakHeap(b *testing.B, s *rig.Service) float64 {
	b.Helper()
	return metric(b, s, "go_memstats_heap_sys_bytes")
}

func metric(b *testing.B, s *rig.Service, name string) float64 {
	b.Helper()
	found := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.+)$`).FindStringSubmatch(testkit.NewBrowser(b).Open(s.AdminURL + "/metrics").Body)
	if found == nil {
		b.Fatalf("there is no metric %s", name)
	}
	value, err := strconv.ParseFloat(found[1], 64)
	testkit.Must(b, err)
	return value
}

func fileSize(b *testing.B, path string) float64 {
	b.Helper()
	info, err := os.Stat(path)
	testkit.Must(b, err)
	return float64(info.Size())
}

// inParallel calls work with each number below count, from so many goroutines.
func inParallel(b *testing.B, workers, count int, work func(int) error) {
	b.Helper()
	var next atomic.Int64
	var jobs errgroup.Group
	for range workers {
		jobs.Go(func() (err error) {
			for err == nil {
				i := int(next.Add(1)) - 1
				if i >= count {
					break
				}
				err = work(i)
			}
			return err
		})
	}
	testkit.Must(b, jobs.Wait())
}
