package session

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"time"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/user"
)

// Session is one browser's sign-in to one organization, without its Secrets. The Store returns
// copies, but their Supplied and Ending are shared and must not be changed. The JSON is the stored form.
type Session struct {
	// ID is a hash of the cookie's secret.
	ID           string `json:"id"`
	Organization string `json:"organization"`
	UserID       string `json:"user"`
	Provider     string `json:"provider"`
	// Issuer is what the provider's key pointed at when the session began.
	Issuer      string    `json:"issuer,omitempty"`
	Application string    `json:"application,omitempty"`
	Device      Device    `json:"device,omitzero"`
	CreatedAt   time.Time `json:"createdAt"`
	// LastSeen lags behind the last request, since it is written only now and then.
	LastSeen  time.Time `json:"lastSeen"`
	ExpiresAt time.Time `json:"expiresAt"`
	// Supplied has the paths of the user's fields that the provider states, without their values.
	Supplied []string `json:"supplied,omitempty"`

	// UserSequence is how far a projection must have read before the session can be validated against it.
	UserSequence uint64 `json:"userSequence"`
	// UserVersion is a version of the user up to which they are known to have had access without a break.
	UserVersion int64 `json:"userVersion"`
	// IdentityDigest is a digest of the identity that the user had at Provider when they signed in.
	IdentityDigest string `json:"identityDigest"`
	// SubjectDigest and SIDDigest are digests of the claims sub and sid, by which a provider's logout finds the
	// session.
	SubjectDigest string `json:"subjectDigest,omitempty"`
	SIDDigest     string `json:"sidDigest,omitempty"`

	// Renewal is zero when there is nothing to refresh.
	Renewal Renewal `json:"renewal,omitzero"`
	// Ending is nil while the session gives access.
	Ending *Ending `json:"ending,omitempty"`

	revision uint64
	// local is zero unless the session comes from memory.
	local local
}

// local is what only this replica knows of a session, as it was when the session was copied from the mirror.
type local struct {
	mirror *mirror
	// usedAt is the time of the last request, in Unix nanoseconds.
	usedAt  int64
	headers projection.IdentityHeaders
}

// Renewal is the state of a session's token refresh: when the tokens expire, and who holds the lock.
type Renewal struct {
	IssuedAt time.Time `json:"issuedAt"`
	Expiry   time.Time `json:"expiry"`
	// Generation counts the refreshes that succeeded.
	Generation int64 `json:"generation,omitempty"`
	// Holder is the id of the refresh attempt that has the lock, or empty.
	Holder string `json:"holder,omitempty"`
	// NotBefore holds off the next refresh: it is the end of the holder's lease, or of a back-off.
	NotBefore time.Time `json:"notBefore,omitzero"`
	// Since is when the first attempt to replace these tokens began.
	Since    time.Time `json:"since,omitzero"`
	Failures int       `json:"failures,omitempty"`
}

// Held reports whether a refresh is under way.
func (r *Renewal) Held(now time.Time) bool { return r.Holder != "" && now.Before(r.NotBefore) }

// ValidatedVersion returns the last version of the user that this replica has validated the session against, or
// zero.
func (s *Session) ValidatedVersion() (version int64) {
	s.local.mirror.withSlot(s.ID, func(slot *slot) { version = slot.validatedVersion.Load() })
	return version
}

// SetValidatedVersion notes that the user kept their access through version.
func (s *Session) SetValidatedVersion(version int64) {
	s.local.mirror.withSlot(s.ID, func(slot *slot) { slot.validatedVersion.Store(version) })
}

// IdentityHeaders returns the headers that this replica had cached for the session. They may be zero, or stale.
func (s *Session) IdentityHeaders() *projection.IdentityHeaders { return &s.local.headers }

// SetIdentityHeaders caches headers for later requests, for as long as the session is in memory.
func (s *Session) SetIdentityHeaders(headers projection.IdentityHeaders) {
	m := s.local.mirror
	m.mu.Lock()
	defer m.mu.Unlock()
	m.setHeaders(s.ID, headers)
}

// BelongsTo reports whether u still has the identity that the session was started with.
func (s *Session) BelongsTo(u *user.User) bool {
	return s.IdentityDigest == identityDigest(u, s.Provider)
}

// HasSID reports whether sid is the provider's id of the sign-in behind the session.
func (s *Session) HasSID(sid string) bool {
	return sid != "" && s.SIDDigest == claimDigest(s.Provider, "sid", sid)
}

// ProviderIn returns the provider that the session came from, or nil. A key that now points at
// another issuer is another provider, which must never see the session's tokens.
func (s *Session) ProviderIn(cfg *config.Config) *config.Provider {
	if p := cfg.Provider(s.Provider); p != nil && p.IssuerID() == s.Issuer {
		return p
	}
	return nil
}

// expiryCause returns why the session's time is up, or "" if it is not. A lifetime that has been shortened
// applies to running sessions too. org is nil if the organization has been removed.
func (s *Session) expiryCause(org *config.Organization, now time.Time) events.EndCause {
	switch {
	case !now.Before(s.ExpiresAt):
		return events.EndedExpired
	case org == nil:
		return ""
	case now.Sub(s.CreatedAt) >= org.SessionLifetime:
		return events.EndedExpired
	case now.Sub(s.seen()) >= org.SessionIdle:
		return events.EndedIdle
	}
	return ""
}

func (s *Session) live(cfg *config.Config, now time.Time) bool {
	return s.Ending == nil && s.expiryCause(cfg.Organization(s.Organization), now) == ""
}

func (s *Session) seen() time.Time {
	if here := time.Unix(0, s.local.usedAt); here.After(s.LastSeen) {
		return here
	}
	return s.LastSeen
}

func newestFirst(a, b *Session) int { return b.CreatedAt.Compare(a.CreatedAt) }

func identityDigest(u *user.User, provider string) string {
	identity, _ := u.IdentityAt(provider)
	return digest("identity", identity.Provider, identity.Issuer, identity.Subject)
}

// claimDigest is empty for a claim that the provider did not send.
func claimDigest(provider, name, value string) string {
	if value == "" {
		return ""
	}
	return digest(name, provider, value)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}
