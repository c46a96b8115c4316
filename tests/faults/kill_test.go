//go:build faults

package faults

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/idsync/internal/events"
)

const sessionStream events.Stream = "KV_IDSYNC_SESSIONS"

// What ends in an election runs here, apart from the other tests: a node that waits for the
// processor or the disk splits the vote. Three installations share the 33 kills.
func TestSignInsResumeAndNothingIsLostAfter(t *testing.T) {
	for i, stream := range []events.Stream{events.Users, events.Activity, sessionStream} {
		t.Run(fmt.Sprint("kills ", i+1), func(t *testing.T) { kills(t, events.Users, stream) })
	}
	t.Run("a silent leader", silentLeader)
	t.Run("a node is cut off from its peers", isolatedNode)
	t.Run("a lost machine", lostMachine)
	t.Run("a kill during an import", interruptedImport)
	t.Run("full disks of the broker", fullBroker)
}

func kills(t *testing.T, leadersOf ...events.Stream) {
	t.Helper()
	t.Parallel()
	l := underLoad(t, options{})
	kills := append(slices.Repeat([]func() time.Duration{l.killLogin, l.killProvisioner}, 4), l.killLogin)
	for _, stream := range leadersOf {
		kills = append(kills, func() time.Duration { return l.killLeader(stream) })
	}
	l.random.Shuffle(len(kills), func(a, b int) { kills[a], kills[b] = kills[b], kills[a] })
	var worst time.Duration
	for _, kill := range kills {
		worst = max(worst, kill())
		l.awaitSignIns(time.Now(), l.logins...)
	}
	t.Logf("the worst of %d kills: %s", len(kills), worst)
	l.audit()
}

func (l *load) killLogin() time.Duration {
	l.t.Helper()
	i := l.random.IntN(2)
	took := l.survive("kill -9 of a login service", l.logins[i].Kill, l.logins[1-i])
	restart(l.logins[i])
	return took
}

// killProvisioner starts it again only afterwards, so it is the standby that takes over.
func (l *load) killProvisioner() time.Duration {
	l.t.Helper()
	active := l.active()
	took := l.survive("kill -9 of the active provisioner", active.Kill, l.logins...)
	restart(active)
	return took
}

func (l *load) killLeader(stream events.Stream) time.Duration {
	l.t.Helper()
	leader := l.leader(stream)
	took := l.survive("kill -9 of the leader of "+string(stream), leader.Kill, l.logins...)
	leader.Start()
	l.nodes.AwaitHealthy()
	return took
}

// The standby must wait for an election before it can take the lease.
func lostMachine(t *testing.T) {
	t.Parallel()
	l := underLoad(t, options{})
	provisioner, node := l.active(), l.nodes[0]
	l.crown(node)
	l.survive("kill -9 of a node, the active provisioner and a login service", func() {
		node.Kill()
		provisioner.Kill()
		l.logins[0].Kill()
	}, l.logins[1])
	node.Start()
	l.nodes.AwaitHealthy()
	restart(provisioner)
	restart(l.logins[0])
	l.audit()
}
