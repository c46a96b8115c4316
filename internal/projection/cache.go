package projection

import (
	"sync"

	"example.com/idsync/internal/user"
)

// cacheBytes bounds the JSON that the cached users were decoded from: about 200,000 ordinary ones.
const cacheBytes = 128 << 20

// cache keeps decoded users for the session check.
type cache struct {
	mu    sync.RWMutex
	users map[string]cached
	bytes int
	// generation counts writes to the file. What was read before one is not kept after it.
	generation uint64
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
		c.remove(facts[i].id.String())
	}
}

func (c *cache) reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.generation++
	c.users, c.bytes = map[string]cached{}, 0
}

func (c *cache) remove(id string) {
	c.bytes -= c.users[id].size
	delete(c.users, id)
}
