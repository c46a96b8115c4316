package session

import (
	"hash/maphash"
	"iter"

	"example.com/idsync/internal/projection"
)

// pageSlots is how many slots are allocated at a time. Pages let the table grow without being copied.
const pageSlots = 256

// place is a slot's number, counted from one. Zero is no slot.
type place uint32

// table holds sessions, the ended ones too. A session keeps its slot until it is removed.
type table struct {
	pages []*[pageSlots]slot
	free  []place
	seed  maphash.Seed
	// first leads, in each index, from the hash of a text to the first slot of a chain. These maps have no
	// pointers, so the garbage collector skips them.
	first [indexes]map[uint32]place
	// denylist has the revision of each entry that DenyToken or NoteLogout has written.
	denylist map[idKey]uint64
}

// idKey is an id as an array, which unlike a string needs no allocation.
type idKey [idLength]byte

func keyOf(id string) (key idKey) {
	copy(key[:], id)
	return key
}

func newTable() *table {
	t := &table{seed: maphash.MakeSeed(), denylist: map[idKey]uint64{}}
	for i := range t.first {
		t.first[i] = map[uint32]place{}
	}
	return t
}

func (t *table) at(p place) *slot { return &t.pages[(p-1)/pageSlots][(p-1)%pageSlots] }

func (t *table) hash(text string) uint32 { return uint32(maphash.String(t.seed, text)) }

// matching yields the slots that have a text in an index. The empty text matches none.
func (t *table) matching(index int, text string) iter.Seq2[place, *slot] {
	return func(yield func(place, *slot) bool) {
		for p := t.first[index][t.hash(text)]; p != 0; p = t.at(p).next[index] {
			if s := t.at(p); s.text(index) == text && !yield(p, s) {
				return
			}
		}
	}
}

// find returns a nil slot if there is no session with that id.
func (t *table) find(id string) (place, *slot) {
	for p, s := range t.matching(idText, id) {
		return p, s
	}
	return 0, nil
}

// put keeps a session, unless a later revision is there.
func (t *table) put(session packed) {
	p, s := t.find(session.text(idText))
	switch {
	case s == nil:
		p = t.allocate()
		s = t.at(p)
	case s.revision >= session.revision:
		return
	}
	t.reindex(p, &session)
	s.fill(session, s.headers)
}

func (t *table) remove(id string) {
	if p, s := t.find(id); s != nil {
		t.reindex(p, &packed{})
		*s = slot{}
		t.free = append(t.free, p)
	}
}

func (t *table) setHeaders(id string, headers projection.IdentityHeaders) {
	if _, s := t.find(id); s != nil {
		s.fill(s.packed, headers)
	}
}

func (t *table) allocate() place {
	if len(t.free) == 0 {
		t.pages = append(t.pages, new([pageSlots]slot))
		for i := range pageSlots {
			t.free = append(t.free, place(len(t.pages)*pageSlots-i))
		}
	}
	p := t.free[len(t.free)-1]
	t.free = t.free[:len(t.free)-1]
	return p
}

// reindex moves a slot from the chains of the texts that it has to those of the texts that it is about to get.
func (t *table) reindex(p place, to *packed) {
	s := t.at(p)
	for index := range indexes {
		old, text := s.text(index), to.text(index)
		if old == text {
			continue
		}
		if old != "" {
			t.unlink(index, t.hash(old), s)
		}
		if text != "" {
			t.link(index, t.hash(text), p)
		}
	}
}

// link puts a slot at the head of a chain.
func (t *table) link(index int, hash uint32, p place) {
	s, head := t.at(p), t.first[index][hash]
	s.previous[index], s.next[index], t.first[index][hash] = 0, head, p
	if head != 0 {
		t.at(head).previous[index] = p
	}
}

func (t *table) unlink(index int, hash uint32, s *slot) {
	previous, next := s.previous[index], s.next[index]
	if next != 0 {
		t.at(next).previous[index] = previous
	}
	switch {
	case previous != 0:
		t.at(previous).next[index] = next
	case next != 0:
		t.first[index][hash] = next
	default:
		delete(t.first[index], hash)
	}
}
