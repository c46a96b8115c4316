package auth

import (
	"context"
	"errors"
	"strings"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/user"
)

// maxMatchKeys bounds how many sessions' match keys are remembered.
const maxMatchKeys = 100_000

type sessionClaim struct{ session, claim string }

// blocked reports whether a sign-in by the session's person would be refused because of a block, which may be on
// another user with the same subject or SCIM match key.
func (v *Validator) blocked(ctx context.Context, cfg *config.Config, s *session.Session, u *user.User) (bool, error) {
	person, err := v.personOf(ctx, cfg, s, u)
	if err != nil {
		return false, err
	}
	block, err := provision.Blocked(v.Users, person)
	return block != nil, err
}

func (v *Validator) personOf(ctx context.Context, cfg *config.Config, s *session.Session, u *user.User) (p provision.Person, err error) {
	identity, _ := u.IdentityAt(s.Provider)
	p = provision.Person{Organization: s.Organization, Identity: identity, User: u}
	org := cfg.Organization(s.Organization)
	for _, provider := range cfg.MatchedByClaim(org, s.Provider) {
		if u.InSCIM() && u.Provider == provider {
			continue
		}
		if p.MatchKeys == nil {
			p.MatchKeys = map[string]string{}
		}
		if p.MatchKeys[provider], err = v.matchKey(ctx, org.SCIM[provider], s); err != nil {
			return p, err
		}
	}
	return p, nil
}

// SignedInAs returns the people who have a pushed user's match key in a session of another user,
// where that user does not record it yet.
func (v *Validator) SignedInAs(ctx context.Context, pushed *user.User) (people []provision.Person, err error) {
	if err := v.Sessions.Ready(); err != nil {
		return nil, err
	}
	cfg, found := v.Config.Get(), map[string]bool{}
	for s := range v.Sessions.LiveIn(pushed.Organization) {
		u, err := v.Users.User(s.Organization, s.UserID)
		if err != nil {
			return nil, err
		}
		if u == nil || found[u.ID] || u.InSCIM() || u.PushedAs == pushed.ID || u.Status != user.Active || cfg.Organization(s.Organization) == nil {
			continue
		}
		person, err := v.personOf(ctx, cfg, s, u)
		if err != nil {
			return nil, err
		}
		if person.HasMatchKeyOf(pushed) && s.BelongsTo(u) {
			people, found[u.ID] = append(people, person), true
		}
	}
	return people, nil
}

// matchKey computes a session's SCIM match key from its sealed claims. The user record cannot be relied on for
// it, because the last sign-in may have been before matchClaim was configured.
func (v *Validator) matchKey(ctx context.Context, scim *config.SCIM, s *session.Session) (string, error) {
	entry := sessionClaim{s.ID, scim.MatchClaim}
	if key, ok := v.matchKeys.Get(entry); ok {
		return key, nil
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	record, err := v.Sessions.Read(ctx, s.UserID, s.ID)
	if errors.Is(err, session.ErrGone) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	secrets, err := record.Secrets()
	if err != nil {
		// The sealing key has been retired. Returning an error would stop the review of all other sessions.
		v.Logger.Warn("a session's claims cannot be read, so it is not matched to a user from SCIM", "error", err)
	}
	key := oidc.MatchKey(scim, secrets.Identity.Claims)
	// The id is part of a larger allocation, which the cache must not keep.
	entry.session = strings.Clone(s.ID)
	v.matchKeys.Add(entry, key)
	return key, nil
}
