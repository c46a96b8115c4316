package session

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc"
)

// endWriters is how many sessions one call ends at a time.
const endWriters = 8

// End ends sessions with no browser present, on every replica and for good. What the logout policy
// asks of their providers follows in the background. A session that has ended already is no error.
func (s *Store) End(ctx context.Context, origin events.Origin, cause events.EndCause, sessions ...*Session) error {
	// The sessions must end even if the caller goes away.
	return each(context.WithoutCancel(ctx), sessions, func(ctx context.Context, x *Session) error {
		return s.EndIf(ctx, origin, cause, x, func(*Session) bool { return true })
	})
}

// EndAllOf ends a user's sessions in the origin's organization, except the one with the id except. It returns
// how many there were.
func (s *Store) EndAllOf(ctx context.Context, origin events.Origin, cause events.EndCause, userID, except string) (int, error) {
	if err := s.Sync(ctx); err != nil {
		return 0, err
	}
	sessions := slices.DeleteFunc(s.OfUser(origin.Organization, userID), func(x *Session) bool { return x.ID == except })
	return len(sessions), s.End(ctx, origin, cause, sessions...)
}

// EndIf ends a session if still returns true for its stored state.
func (s *Store) EndIf(ctx context.Context, origin events.Origin, cause events.EndCause, x *Session, still func(*Session) bool) error {
	r, err := s.markEnded(ctx, origin, cause, x, still)
	if r != nil {
		s.Announce(ctx, &r.Session, oidc.LogoutPlan{})
	}
	return err
}

// Close ends a session for the browser that is logging out, and returns it with its secrets, or nil
// if it had ended already. The caller works out how far the browser is sent, and then calls Announce.
func (s *Store) Close(ctx context.Context, origin events.Origin, x *Session) (*Record, error) {
	return s.markEnded(ctx, origin, events.EndedByUser, x, func(*Session) bool { return true })
}

// markEnded stores a session's Ending, which ends access. It returns nil if this call did not end the session.
func (s *Store) markEnded(ctx context.Context, origin events.Origin, cause events.EndCause, x *Session, still func(*Session) bool) (*Record, error) {
	ending := newEnding(origin, cause, policyFor(s.config.Get(), x, cause))
	r, err := s.Update(ctx, x, func(r *Record) (bool, error) {
		if r.Ending != nil || !still(&r.Session) {
			return false, nil
		}
		r.Ending = ending
		if !ending.CallsProvider() {
			r.sealed = nil
		}
		return true, nil
	})
	if err != nil {
		return nil, unlessGone(err)
	}
	if r.Ending == nil || r.Ending.ID != ending.ID {
		return nil, nil
	}
	s.ended.WithLabelValues(string(cause)).Inc()
	s.logger.Debug("session ended", "session", x.ID, "user", x.UserID, "cause", cause)
	return r, nil
}

// Announce publishes LogoutRequested for an ended session or, if there is no logout to do, publishes
// SessionEnded and removes the session. Access has ended already, so a failure is only logged, and the sweep
// tries again. browser is where the browser was sent, and zero if none was present.
func (s *Store) Announce(ctx context.Context, x *Session, browser oidc.LogoutPlan) {
	if err := s.announce(ctx, x, browser); err != nil && ctx.Err() == nil {
		s.logger.Warn("the end of a session will be published later", "session", x.ID, "error", err)
	}
}

func (s *Store) announce(ctx context.Context, x *Session, browser oidc.LogoutPlan) error {
	if x.Ending.Policy == "" {
		return s.Remove(ctx, x, x.EndedEvent())
	}
	if _, err := s.bucket.log.Publish(ctx, x.requestedEvent(browser)); err != nil {
		return err
	}
	_, err := s.Update(ctx, x, func(r *Record) (bool, error) {
		changed := !r.Ending.Announced
		r.Ending.Announced = true
		return changed, nil
	})
	return unlessGone(err)
}

// Remove publishes the last event about an ended session, and then drops it with its tokens.
func (s *Store) Remove(ctx context.Context, x *Session, last events.Event) error {
	if _, err := s.bucket.log.Publish(ctx, last); err != nil {
		return err
	}
	return s.bucket.remove(ctx, key(x.UserID, x.ID))
}

// each calls do for the sessions or their ids, a few at a time. It stops at the first error, because with the broker down
// each of thousands of calls would wait for its own timeout.
func each[S *Session | string](ctx context.Context, sessions []S, do func(context.Context, S) error) error {
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(endWriters)
	for _, x := range sessions {
		if failed.Err() != nil {
			break
		}
		group.Go(func() error { return do(ctx, x) })
	}
	return group.Wait()
}

func unlessGone(err error) error {
	if errors.Is(err, ErrGone) {
		return nil
	}
	return err
}
