package auth

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/idsync/internal/broker/cluster"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/user"
)

// checkTimeout is how long a check waits for the projection or the log.
const checkTimeout = 5 * time.Second

// ValidatorOptions is what a Validator needs.
type ValidatorOptions struct {
	Log      *eventlog.Log
	Users    *projection.Projection
	Sessions *session.Store
	Config   *config.Live
	Logger   *slog.Logger
	// Removal delays ending the sessions of a removed organization or provider until the cluster members agree
	// on the configuration. Nil means no delay.
	Removal *cluster.Agreement
}

// Validator says whether sessions are still valid: their organization and provider are configured, and their
// user has had access ever since the sign-in. It is safe for concurrent use.
type Validator struct {
	ValidatorOptions
	matchKeys *lru.Cache[sessionClaim, string]
}

// NewValidator returns a Validator.
func NewValidator(o ValidatorOptions) *Validator {
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	// Only a size below one is an error.
	matchKeys, _ := lru.New[sessionClaim, string](maxMatchKeys)
	return &Validator{ValidatorOptions: o, matchKeys: matchKeys}
}

// Check returns the user of a valid session, or else the cause for which the session must end. s must come from
// the session store's memory.
//
// Check calls the broker in two cases only: when the user has changed more than once since the last check, and
// once for each session whose SCIM match claim it needs.
func (v *Validator) Check(ctx context.Context, cfg *config.Config, s *session.Session) (*user.User, events.EndCause, error) {
	if err := v.awaitProjection(ctx, s.UserSequence); err != nil {
		return nil, "", err
	}
	if cause := configEndCause(cfg, s); cause != "" {
		// The session's organization may have reached this replica after the caller read cfg.
		if configEndCause(v.Config.Get(), s) == "" {
			return nil, "", errors.New("the configuration changed during the check of a session")
		}
		return nil, cause, nil
	}
	u, err := v.Users.User(s.Organization, s.UserID)
	if err != nil {
		return nil, "", err
	}
	cause := userEndCause(u, s)
	if known := max(s.UserVersion, s.ValidatedVersion()); cause == "" && u.Version > known+1 {
		cause, err = v.checkHistory(ctx, s, known)
	}
	if cause != "" || err != nil {
		return nil, cause, err
	}
	if blocked, err := v.blocked(ctx, cfg, s, u); err != nil {
		return nil, "", err
	} else if blocked {
		// The block may be on another user, so followUsers may never come to this session. Marking it as not
		// validated makes followConfig review and end it.
		s.SetValidatedVersion(0)
		return nil, events.EndedUserDisabled, nil
	}
	s.SetValidatedVersion(u.Version)
	return u, "", nil
}

// IdentityHeaders is Check with the header cache that headers.go explains. It returns what render makes of the
// session's user, or "" if the session is not valid. Every caller must pass the same render.
func (v *Validator) IdentityHeaders(ctx context.Context, cfg *config.Config, s *session.Session, render Render) (string, error) {
	org := cfg.Organization(s.Organization)
	if b := s.IdentityHeaders(); v.Users.Checkpoint() >= s.UserSequence && b.Valid(org) && configEndCause(cfg, s) == "" {
		return b.Text, nil
	}
	version := v.Users.UserVersion(s.UserID)
	u, _, err := v.Check(ctx, cfg, s)
	if u == nil {
		return "", err
	}
	text, err := render(ctx, org, u)
	if err != nil {
		return "", err
	}
	s.SetIdentityHeaders(projection.IdentityHeaders{UserVersion: version, Under: org, Text: text})
	return text, nil
}

// Render makes the values of a user's identity headers.
type Render func(context.Context, *config.Organization, *user.User) (string, error)

// configEndCause returns why the configuration no longer allows a session, or "" if it does.
func configEndCause(cfg *config.Config, s *session.Session) events.EndCause {
	org := cfg.Organization(s.Organization)
	if org == nil {
		return events.EndedOrganizationRemoved
	}
	if p := s.ProviderIn(cfg); p == nil || cfg.ProviderOf(org, p.Key) == nil {
		return events.EndedProviderRemoved
	}
	return ""
}

// userEndCause returns why one version of a user no longer allows a session, or "" if it does.
func userEndCause(u *user.User, s *session.Session) events.EndCause {
	switch {
	case u == nil:
		return events.EndedUserDeleted
	case u.Status != user.Active:
		return events.EndedUserDisabled
	case !s.BelongsTo(u):
		return events.EndedUserRelinked
	}
	return ""
}

// checkHistory checks a session against each version of its user after known. So a user who was disabled and
// enabled again loses the session, even if no replica was running in between.
func (v *Validator) checkHistory(ctx context.Context, s *session.Session, known int64) (events.EndCause, error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	history, err := v.Users.History(s.Organization, s.UserID)
	if err != nil {
		return "", err
	}
	for _, sequence := range slices.Backward(history.Sequences) {
		fact, err := v.Log.Get(ctx, events.Users, sequence)
		if errors.Is(err, eventlog.ErrGone) {
			return events.EndedUserDeleted, nil
		}
		if err != nil {
			return "", err
		}
		then, _ := events.UserOf(fact.Data)
		if then != nil && then.Version <= known {
			break
		}
		if cause := userEndCause(then, s); cause != "" {
			return cause, nil
		}
	}
	return "", nil
}

// awaitProjection waits until the projection has applied the fact with this sequence. It may lag behind that of
// the replica which started a session.
func (v *Validator) awaitProjection(ctx context.Context, sequence uint64) error {
	if v.Users.Checkpoint() >= sequence {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	return v.Users.WaitFor(ctx, sequence)
}
