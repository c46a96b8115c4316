package session

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/user"
)

const (
	format = 1
	// maxSecretBytes leaves room for the rest in the broker's default message of 1 MiB.
	maxSecretBytes = 960 << 10
)

// ErrTooLarge means that a session's Secrets do not fit in the bucket.
var ErrTooLarge = errors.New("the session's tokens and claims are larger than the limit of 960 KiB")

// ErrDamaged means that what is stored for a session cannot be read. It gives no access.
var ErrDamaged = errors.New("the session is damaged")

// Secrets is the sealed part of a session. It is zero after a sign-in by password.
type Secrets struct {
	Tokens oidc.Tokens
	// Identity has the claims that were last accepted, at the sign-in or at a refresh.
	Identity oidc.Identity
}

// storedSecrets fixes the names under which Secrets are sealed.
type storedSecrets struct {
	Tokens        oidc.Tokens    `json:"tokens"`
	Claims        map[string]any `json:"claims,omitempty"`
	Subject       string         `json:"subject"`
	Tenant        string         `json:"tenant,omitempty"`
	LogoutHint    string         `json:"logoutHint,omitempty"`
	GroupsUnknown bool           `json:"groupsUnknown,omitempty"`
}

// Record is a session as the bucket holds it: a line of JSON, and then the sealed Secrets.
// Replicas read the first line only.
type Record struct {
	Session
	sealed []byte
	keys   *seal.Keyring
}

type header struct {
	Format int `json:"format"`
	*Session
}

// Secrets opens the sealed part.
func (r *Record) Secrets() (Secrets, error) {
	if len(r.sealed) == 0 {
		return Secrets{}, nil
	}
	var s storedSecrets
	plain, err := r.keys.Open(r.purpose(), r.sealed)
	if err == nil {
		err = json.Unmarshal(plain, &s)
	}
	if err != nil {
		return Secrets{}, fmt.Errorf("tokens of session %s: %w", r.ID, err)
	}
	return Secrets{s.Tokens, oidc.Identity{
		Claims: s.Claims, Subject: s.Subject, Tenant: s.Tenant, LogoutHint: s.LogoutHint, GroupsUnknown: s.GroupsUnknown,
	}}, nil
}

// SetSecrets replaces the sealed part, and notes when its tokens run out.
func (r *Record) SetSecrets(secrets Secrets) error {
	who := secrets.Identity
	plain, err := json.Marshal(storedSecrets{secrets.Tokens, who.Claims, who.Subject, who.Tenant, who.LogoutHint, who.GroupsUnknown})
	if err != nil {
		return fmt.Errorf("tokens of session %s: %w", r.ID, err)
	}
	if len(plain) > maxSecretBytes {
		return ErrTooLarge
	}
	r.sealed = r.keys.Seal(r.purpose(), plain)
	r.Renewal = Renewal{Generation: r.Renewal.Generation}
	if t := secrets.Tokens; t.Refresh != "" && !t.Expiry.IsZero() {
		r.Renewal.IssuedAt, r.Renewal.Expiry = t.IssuedAt, t.RefreshBy()
	}
	return nil
}

// SetSID notes the provider's id of its own session, where it has sent one.
func (r *Record) SetSID(sid string) {
	if sid != "" {
		r.SIDDigest = claimDigest(r.Provider, "sid", sid)
	}
}

// SetSupplied notes which fields the provider states.
func (r *Record) SetSupplied(d user.Details) {
	r.Supplied = nil
	for _, f := range user.Fields {
		if *f.In(&d.Profile, &d.Address) != "" {
			r.Supplied = append(r.Supplied, f.Path())
		}
	}
}

// reseal moves the secrets to the first key, so that an old one can be retired.
func (r *Record) reseal() {
	if plain, err := r.keys.Open(r.purpose(), r.sealed); err == nil {
		r.sealed = r.keys.Seal(r.purpose(), plain)
	}
}

func (r *Record) purpose() string { return "session/" + r.ID }

func (r *Record) encode() ([]byte, error) {
	line, err := json.Marshal(header{format, &r.Session})
	if err != nil {
		return nil, err
	}
	return append(append(line, '\n'), r.sealed...), nil
}

func decode(storedAt string, value []byte, revision uint64) (s *Session, sealed []byte, err error) {
	line, sealed, _ := bytes.Cut(value, []byte{'\n'})
	h := header{Session: &Session{revision: revision}}
	err = json.Unmarshal(line, &h)
	switch {
	case h.Format > format:
		return nil, nil, fmt.Errorf("a session has format %d, and this version reads up to %d; upgrade idsync", h.Format, format)
	case err != nil || h.Format == 0 || key(h.UserID, h.ID) != storedAt:
		return nil, nil, fmt.Errorf("%w at revision %d", ErrDamaged, revision)
	}
	return h.Session, sealed, nil
}
