package projection

import (
	"sync"
	"sync/atomic"

	"example.com/idsync/internal/user"
)

// cacheBytes bounds the JSON that the cached users were decoded from: about 1,500 ordinary ones. It can be small,
// since /auth keeps what it needs of a user with the session.
const cacheBytes = 1 << 20

// cache holds recently read users in decoded form.
type cache struct {
	mu    sync.RWMutex
	users map[string]cached
	bytes int
	// generation counts writes to the file. put drops a user that was read before
	// the latest write, because it may be outdated.
	generation uint64
	// changes is incremented under mu, so a caller that has seen an increment
	// cannot get the old user from the cache.
	changes changes
	// blocks counts the facts that leave a user disabled. It is also incremented
	// under mu.
	blocks atomic.Uint64
}

type cached struct {
	user *user.User
	size int
}

func (c *cache) get(organization, id string) (u *user.User, generation uint64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if u := c.users[id].user; u != nil && u.Organization == organization {
		return u, 0
	}
	return nil, c.generation
}

func (c *cache) put(u *user.User, size int, generation uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if generation != c.generation {
		return
	}
	c.remove(u.ID)
	for id := range c.users {
		if c.bytes+size <= cacheBytes {
			break
		}
		c.remove(id)
	}
	c.users[u.ID] = cached{u, size}
	c.bytes += size
}

func (c *cache) forget(facts []fact) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.generation++
	for i := range facts {
		id := facts[i].id.String()
		c.remove(id)
		c.changes.of(id).Add(1)
		if facts[i].disabled {
			c.blocks.Add(1)
		}
	}
}

func (c *cache) reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.generation++
	c.users, c.bytes = map[string]cached{}, 0
	for i := range c.changes {
		c.changes[i].Add(1)
	}
}

func (c *cache) remove(id string) {
	c.bytes -= c.users[id].size
	delete(c.users, id)
}
