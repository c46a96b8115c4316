package projection

import (
	"hash/maphash"
	"sync/atomic"
)

// stripes is small enough for the counters to stay in the processor's cache.
const stripes = 1 << 13

var stripeSeed = maphash.MakeSeed()

// changes counts the facts about users. Many users share each counter.
type changes [stripes]atomic.Uint64

func (c *changes) of(id string) *atomic.Uint64 { return &c[maphash.String(stripeSeed, id)%stripes] }

// Stamp tells that a user has not changed, without looking them up.
type Stamp struct {
	counter *atomic.Uint64
	count   uint64
}

// Stamp returns one for what User returns after this call.
func (r *Reader) Stamp(id string) Stamp {
	counter := r.cache.changes.of(id)
	return Stamp{counter, counter.Load()}
}

// Holds is false once Checkpoint shows a later fact about the user, and now and then without one.
func (s Stamp) Holds() bool { return s.counter.Load() == s.count }

// Badge is a text about a user, which is true while its stamp holds.
type Badge struct {
	Stamp
	Text string
}
