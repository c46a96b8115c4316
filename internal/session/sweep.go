package session

import (
	"context"
	"time"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/retry"
)

const (
	// maxEndedLife is the longest that an ended session's tokens are kept for its logout.
	maxEndedLife = 7 * 24 * time.Hour
	// announceSweeps is how many sweep intervals the replica that ended a session gets to announce that, before
	// any other replica does.
	announceSweeps = 6

	// The time of the last request is written touchesPerIdle times within the idle timeout,
	// and at least every maxTouchInterval.
	touchesPerIdle   = 10
	maxTouchInterval = 15 * time.Minute
	touchQueue       = 1024
	touchWriters     = 2
)

// Touch notes that a session was used. It never waits for the broker.
func (s *Store) Touch(x *Session, org *config.Organization, now time.Time) {
	s.mirror.withSlot(x.ID, func(slot *slot) {
		slot.usedAt.Store(now.UnixNano())
		if !x.touchDue(org, now) || !slot.touching.CompareAndSwap(false, true) {
			return
		}
		select {
		case s.touches <- x.ID:
		default:
			// The queue is full. The next sweep writes the time instead.
			slot.touching.Store(false)
		}
	})
}

// touchDue reports whether the stored time of the last request is old enough for a later one to be written.
func (s *Session) touchDue(org *config.Organization, now time.Time) bool {
	return org != nil && now.Sub(s.LastSeen) >= min(org.SessionIdle/touchesPerIdle, maxTouchInterval)
}

func (s *Store) writeTouches(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case id := <-s.touches:
			if x := s.mirror.get(id); x != nil {
				if err := s.writeSeen(ctx, x); err != nil {
					s.logger.Debug("a session's idle time is left to the sweep", "session", id, "error", err)
				}
			}
			s.mirror.withSlot(id, func(slot *slot) { slot.touching.Store(false) })
		}
	}
}

func (s *Store) writeSeen(ctx context.Context, x *Session) error {
	_, err := s.Update(ctx, x, func(r *Record) (bool, error) {
		seen := x.seen()
		if r.Ending != nil || !seen.After(r.LastSeen) {
			return false, nil
		}
		r.LastSeen, r.UserVersion = seen.UTC(), max(r.UserVersion, x.ValidatedVersion())
		r.reseal()
		return true, nil
	})
	return unlessGone(err)
}

func (s *Store) sweepOften(ctx context.Context) {
	for retry.Sleep(ctx, s.sweepInterval) {
		if s.Ready() != nil {
			continue
		}
		if err := s.sweep(ctx); err != nil && ctx.Err() == nil {
			s.logger.Warn("the sweep of sessions will be tried again", "error", err)
		}
	}
}

// sweep expires sessions and finishes work that was left undone. Every replica runs it. If two take on the same
// session, one of them loses the compare-and-set.
func (s *Store) sweep(ctx context.Context) error {
	cfg, now := s.config.Get(), time.Now()
	s.mirror.dropExpiredAssertions(now)
	// Some sessions have expired only by this replica's configured limits, and not by their own ExpiresAt. They
	// are left alone until the cluster members agree on the configuration.
	var due, pastLimits []string
	for x := range s.mirror.all {
		switch {
		case s.sweepTask(cfg, x, now) == nil:
		case x.live(noLimits, now) && !x.live(cfg, now):
			pastLimits = append(pastLimits, x.ID)
		default:
			due = append(due, x.ID)
		}
	}
	if s.limits.Allows(ctx, len(pastLimits)) {
		due = append(due, pastLimits...)
	}
	return each(ctx, due, func(ctx context.Context, id string) error {
		// Look at the session again: during a long sweep, another replica may have dealt with it.
		if x := s.mirror.get(id); x != nil {
			if do := s.sweepTask(cfg, x, now); do != nil {
				return do(s, ctx, x)
			}
		}
		return nil
	})
}

// sweepTask returns what the sweep has to do about a session, or nil.
func (s *Store) sweepTask(cfg *config.Config, x *Session, now time.Time) func(*Store, context.Context, *Session) error {
	org := cfg.Organization(x.Organization)
	switch {
	case x.Ending == nil && x.expiryCause(org, now) != "":
		return (*Store).expire
	case x.Ending == nil && x.touchDue(org, now) && x.seen().After(x.LastSeen):
		return (*Store).writeSeen
	case x.Ending == nil:
		return nil
	case !x.Ending.Announced && now.Sub(x.Ending.At) > announceSweeps*s.sweepInterval:
		return (*Store).announceLate
	case now.Sub(x.Ending.At) > maxEndedLife:
		return (*Store).abandon
	}
	return nil
}

func (s *Store) expire(ctx context.Context, x *Session) error {
	org, now := s.agreedLimits().Organization(x.Organization), time.Now()
	cause := x.expiryCause(org, now)
	system := events.Origin{Actor: events.Actor{Kind: events.BySystem}}
	return s.EndIf(ctx, system, cause, x, func(stored *Session) bool { return cause != "" && stored.expiryCause(org, now) != "" })
}

// announceLate announces an ending whose replica stopped, or lost the broker, before it could do so.
func (s *Store) announceLate(ctx context.Context, x *Session) error {
	return s.announce(ctx, x, oidc.LogoutPlan{})
}

// abandon removes a session that ended long ago, and whose logout must have been lost from the queue.
func (s *Store) abandon(ctx context.Context, x *Session) error {
	if x.Ending.CallsProvider() {
		return s.Remove(ctx, x, x.FailedEvent(events.LogoutUnavailable))
	}
	return s.Remove(ctx, x, x.EndedEvent())
}
