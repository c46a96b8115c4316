package projection

import (
	"hash/maphash"
	"sync/atomic"

	"example.com/idsync/internal/config"
)

// stripes is the number of change counters. It is small enough for all of them
// to stay in the processor's cache.
const stripes = 1 << 13

var stripeSeed = maphash.MakeSeed()

// changes counts the facts about users. Many users share each counter.
type changes [stripes]atomic.Uint64

func (c *changes) of(id string) *atomic.Uint64 { return &c[maphash.String(stripeSeed, id)%stripes] }

// UserVersion lets a cache check, without a look-up, that a user has not changed
// and that nobody has been disabled. Other users matter because a person can
// have several, and disabling one blocks them all.
type UserVersion struct {
	changes, blocks *atomic.Uint64
	// sum is of both counters. They only grow, so it changes whenever either does.
	sum uint64
}

// UserVersion returns a user's current version. Call it before reading the user,
// or a concurrent change could be cached as current.
func (r *Reader) UserVersion(id string) UserVersion {
	changes, blocks := r.cache.changes.of(id), &r.cache.blocks
	return UserVersion{changes, blocks, changes.Load() + blocks.Load()}
}

// Current reports whether the user is unchanged since the version was read. Users
// share counters, so it may report a change that did not happen, but it never
// misses one that Checkpoint shows.
func (s UserVersion) Current() bool { return s.changes.Load()+s.blocks.Load() == s.sum }

// IdentityHeaders is a user's rendered identity headers, for a cache. They are
// valid while the user's version is current and Under is the organization's
// configuration in force.
type IdentityHeaders struct {
	UserVersion
	Under *config.Organization
	Text  string
	// Passed is zero, or an application that has let this version of the user in.
	Passed Passed
}

// Valid reports whether the headers may be used under an organization's configuration.
func (h *IdentityHeaders) Valid(org *config.Organization) bool {
	return h.Text != "" && h.Under == org && h.Current()
}

// Passed says that an application's rule gave true.
type Passed struct {
	Application *config.Application
	// Assertion is empty if none was asked for.
	Assertion string
	// Until is when this must no longer be used, in Unix seconds.
	Until int64
}
