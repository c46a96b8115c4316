package session

import (
	"sync"
	"time"

	"example.com/idsync/internal/projection"
)

// The session mirror.
//
// Requests never read the bucket. Each replica loads all sessions into memory, without their secrets, and then
// applies the bucket's changes in order (mirror_watch.go). Writes go to the bucket first. The mirror is
// therefore always a little behind, and three rules keep that safe:
//
//   - A session that another replica has just started may be missing. Its cookie carries the sealed revision of
//     its first write, so the request can wait until the mirror has reached that revision (cookie.go).
//   - Code that must see every session, such as a logout on all devices, calls Store.Sync first.
//   - A replica that has not heard from the broker for Options.CutOff may have missed a logout. Store.Ready
//     then fails, and no session is accepted until the mirror has been loaded again.
//
// The mirror keeps sessions packed (mirror_slot.go) in a table (mirror_table.go). Readers get copies.

// mirror is the bucket's copy in memory.
type mirror struct {
	// mu guards all that follows.
	mu sync.RWMutex
	*table
	// position is the revision through which the table is complete.
	position uint64
	epoch    string
	// changed is closed, and replaced, whenever the table or its position changes.
	changed chan struct{}
}

// change runs edit under the lock, and wakes whoever waits.
func (m *mirror) change(edit func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	edit()
	close(m.changed)
	m.changed = make(chan struct{})
}

// applyOwnWrite shows this replica its own write before the watch delivers it. It never adds a session, since
// the watch may have removed that session meanwhile.
func (m *mirror) applyOwnWrite(s *Session) {
	m.change(func() {
		if _, known := m.find(s.ID); known != nil {
			m.put(pack(s))
		}
	})
}

// get returns nil if there is no session with that id.
func (m *mirror) get(id string) *Session {
	if x := new(Session); m.copyTo(x, id) {
		return x
	}
	return nil
}

// copyTo is get without an allocation.
func (m *mirror) copyTo(x *Session, id string) (found bool) {
	m.withSlot(id, func(s *slot) { *x, found = s.unpack(m), true })
	return found
}

// withSlot calls use under the read lock, unless the session is gone. A slot must not be kept any longer, since it
// may pass to another session. use must call no method that locks, as some of Session's do.
func (m *mirror) withSlot(id string, use func(*slot)) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if _, s := m.find(id); s != nil {
		use(s)
	}
}

// deniedAt returns the revision of a denylist entry, or zero if there is none.
func (m *mirror) deniedAt(fingerprint idKey) uint64 {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.denylist[fingerprint]
}

func (m *mirror) state() (position uint64, epoch string, changed <-chan struct{}) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.position, m.epoch, m.changed
}

// indexed returns the sessions that have a text in an index. keep runs under the read lock, like use in withSlot.
func (m *mirror) indexed(index int, text string, keep func(*Session) bool) (found []*Session) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, s := range m.matching(index, text) {
		if x := s.unpack(m); keep(&x) {
			found = append(found, &x)
		}
	}
	return found
}

// all yields every session that stays in the mirror for the whole loop. A pointer is valid only until the loop's
// next turn, so that a pass over a million sessions makes no garbage. No lock is held during the loop's body. If
// the mirror is loaded anew meanwhile, the loop finishes over the old table.
func (m *mirror) all(yield func(*Session) bool) {
	sessions := make([]Session, 0, pageSlots)
	for _, page := range m.currentPages() {
		sessions = m.unpackPage(page, sessions[:0])
		for i := range sessions {
			if !yield(&sessions[i]) {
				return
			}
		}
	}
}

func (m *mirror) currentPages() []*[pageSlots]slot {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.pages
}

func (m *mirror) unpackPage(page *[pageSlots]slot, sessions []Session) []Session {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for i := range page {
		if page[i].texts != "" {
			sessions = append(sessions, page[i].unpack(m))
		}
	}
	return sessions
}

// dropExpiredAssertions frees the memory of those that idle sessions carry.
func (m *mirror) dropExpiredAssertions(now time.Time) {
	for _, page := range m.currentPages() {
		m.mu.Lock()
		for i := range page {
			if passed := &page[i].headers.Passed; passed.Assertion != "" && passed.Until <= now.Unix() {
				*passed = projection.Passed{}
			}
		}
		m.mu.Unlock()
	}
}
