package session

import (
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/user"
)

// slot is one session in the mirror. The garbage collector follows every pointer in every cycle, and each that
// leads to memory of its own is a cache miss. So a live session has only one allocation beside its slot, for its
// texts and its identity headers. An assertion, while there is one, is a second.
type slot struct {
	packed
	headers projection.IdentityHeaders
	// These link the slots that share a hash, in each index.
	previous, next [indexes]place

	// These change under the mirror's read lock. usedAt is the time of the last request, in Unix nanoseconds.
	usedAt, validatedVersion atomic.Int64
	touching                 atomic.Bool
}

// A session's own texts, in the order in which they are packed. The first four are indexed.
const (
	idText = iota
	userText
	subjectText
	sidText
	identityText
	holderText

	indexes = sidText + 1
)

// packed is one revision of a Session in under a third of the space. It is zero in a free slot.
type packed struct {
	texts string
	// ends has the offset in texts at which each text ends.
	ends   [holderText + 1]uint32
	shared unique.Handle[shared]
	ending *Ending

	createdAt, lastSeen, expiresAt     instant
	issuedAt, expiry, notBefore, since instant
	userSequence, revision             uint64
	userVersion, generation            int64
	failures                           int
}

// shared is what many sessions have in common, and so is kept once.
type shared struct {
	organization, provider, issuer, application string
	device                                      Device
	supplied                                    *[]string
}

// suppliedLists interns Session.Supplied, since a slice cannot be compared. It stays small, because a provider
// states much the same fields for everyone.
var suppliedLists sync.Map

func pack(s *Session) packed {
	supplied, _ := suppliedLists.LoadOrStore(strings.Join(s.Supplied, " "), new(slices.Clip(s.Supplied)))
	r := &s.Renewal
	p := packed{
		shared:    unique.Make(shared{s.Organization, s.Provider, s.Issuer, s.Application, s.Device, supplied.(*[]string)}),
		ending:    s.Ending,
		createdAt: instantOf(s.CreatedAt), lastSeen: instantOf(s.LastSeen), expiresAt: instantOf(s.ExpiresAt),
		issuedAt: instantOf(r.IssuedAt), expiry: instantOf(r.Expiry), notBefore: instantOf(r.NotBefore), since: instantOf(r.Since),
		userSequence: s.UserSequence, revision: s.revision, userVersion: s.UserVersion, generation: r.Generation, failures: r.Failures,
	}
	texts := []string{
		idText: s.ID, userText: s.UserID, subjectText: s.SubjectDigest, sidText: s.SIDDigest,
		identityText: s.IdentityDigest, holderText: r.Holder,
	}
	var end uint32
	for i, text := range texts {
		end += uint32(len(text))
		p.ends[i] = end
	}
	p.texts = strings.Join(texts, "")
	return p
}

func (p *packed) text(i int) string {
	if i == 0 {
		return p.texts[:p.ends[0]]
	}
	return p.texts[p.ends[i-1]:p.ends[i]]
}

// fill replaces a slot's session and headers, and moves their texts into one allocation.
func (s *slot) fill(p packed, headers projection.IdentityHeaders) {
	s.packed, s.headers = p, headers
	if headers.Text != "" {
		user.PackTexts(&s.texts, &s.headers.Text)
	}
}

// unpack returns a copy of the slot's session, which stays the same when the slot changes.
func (s *slot) unpack(m *mirror) Session {
	common := s.shared.Value()
	return Session{
		ID: s.text(idText), UserID: s.text(userText),
		Organization: common.organization, Provider: common.provider, Issuer: common.issuer, Application: common.application,
		Device: common.device, Supplied: *common.supplied,
		CreatedAt: s.createdAt.time(), LastSeen: s.lastSeen.time(), ExpiresAt: s.expiresAt.time(),
		UserSequence: s.userSequence, UserVersion: s.userVersion,
		IdentityDigest: s.text(identityText), SubjectDigest: s.text(subjectText), SIDDigest: s.text(sidText),
		Renewal: Renewal{
			IssuedAt: s.issuedAt.time(), Expiry: s.expiry.time(), NotBefore: s.notBefore.time(), Since: s.since.time(),
			Generation: s.generation, Holder: s.text(holderText), Failures: s.failures,
		},
		Ending:   s.ending,
		revision: s.revision,
		local:    local{mirror: m, usedAt: s.usedAt.Load(), headers: s.headers},
	}
}

// instant is a time in Unix nanoseconds, or noInstant for the zero time.
type instant int64

const noInstant instant = math.MinInt64

func instantOf(t time.Time) instant {
	if t.IsZero() {
		return noInstant
	}
	// A provider may state an expiry after the year 2262. UnixNano would overflow there, while Sub saturates.
	return max(instant(t.Sub(time.Unix(0, 0))), noInstant+1)
}

func (i instant) time() time.Time {
	if i == noInstant {
		return time.Time{}
	}
	return time.Unix(0, int64(i)).UTC()
}
