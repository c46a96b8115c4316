//go:build faults

package faults

import (
	"syscall"
	"testing"
	"time"

	"example.com/idsync/internal/events"
)

func TestAProvisionerPausedPastItsLeaseDoesNoHarm(t *testing.T) {
	t.Parallel()
	l := underLoad(t, options{})
	for range 3 {
		paused := l.active()
		l.survive("SIGSTOP of the active provisioner", func() { paused.Signal(syscall.SIGSTOP) }, l.logins...)
		// It wakes with requests in hand that its standby has decided, and with new ones on the way.
		l.survive("it woke", func() { paused.Signal(syscall.SIGCONT) }, l.logins...)
		if l.active() == paused {
			t.Error("the provisioner that woke has kept the lease")
		}
	}
	l.audit()
}

// A machine that is lost closes no connection, unlike a process that is killed.
func silentLeader(t *testing.T) {
	l := underLoad(t, options{})
	for _, stream := range []events.Stream{events.Users, events.Activity} {
		silent := l.leader(stream)
		l.survive("SIGSTOP of the leader of "+string(stream), func() { silent.Signal(syscall.SIGSTOP) }, l.logins...)
		l.survive("it woke", func() { silent.Signal(syscall.SIGCONT) }, l.logins...)
		l.nodes.AwaitHealthy()
		l.awaitSignIns(time.Now(), l.logins...)
	}
	l.audit()
}
