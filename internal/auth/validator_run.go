package auth

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/retry"
	"example.com/idsync/internal/session"
)

const (
	// readyPoll is the time between checks whether the users and sessions have been loaded.
	readyPoll = 50 * time.Millisecond
	// reviewInterval is the time between reviews of the sessions that this replica has not validated yet.
	reviewInterval = 30 * time.Second
	retryPause     = time.Second
)

// Run ends the sessions that are no longer valid, until ctx ends. Every replica runs it. Requests do not depend
// on it, because Check refuses such sessions at once.
func (v *Validator) Run(ctx context.Context) error {
	if !retry.UntilReady(ctx, readyPoll, v.ready) {
		return nil
	}
	// The first review of all sessions covers the facts up to this checkpoint. followUsers covers the later
	// ones.
	after := v.Users.Checkpoint()
	var jobs errgroup.Group
	jobs.Go(func() error { return v.followUsers(ctx, after) })
	v.followConfig(ctx)
	// The projection reads the same stream, and is the one to report that it has been replaced.
	if err := jobs.Wait(); ctx.Err() == nil && !errors.Is(err, eventlog.ErrOtherLog) {
		return err
	}
	return nil
}

func (v *Validator) ready() error { return errors.Join(v.Users.Ready(), v.Sessions.Ready()) }

// followUsers reads the facts after a sequence, and reviews the sessions that each may have made invalid.
func (v *Validator) followUsers(ctx context.Context, after uint64) error {
	query := eventlog.Query{Stream: events.Users, After: after, Follow: true, Types: []events.Type{
		events.UserDisabled{}.Type(), events.UserDeleted{}.Type(), events.UserUpdated{}.Type(),
	}}
	// reviewed is, by organization, the checkpoint at which all of its sessions were last reviewed here.
	reviewed := map[string]uint64{}
	return v.Log.ReadRaw(ctx, query, func(msg eventlog.Message) error {
		fact, err := msg.Decode()
		if err != nil {
			v.Logger.Warn("a fact cannot be read, so its user's sessions are not reviewed", "sequence", msg.Sequence)
			return nil //nolint:nilerr // The projection stops at it, and then no session is accepted.
		}
		origin := events.Origin{Organization: fact.Organization, Actor: fact.Actor, CorrelationID: fact.CorrelationID}
		v.persist(ctx, func() error {
			// Wait for the projection before listing the sessions. A session that is stored too late for the
			// list is then validated against this fact at its first use.
			if err := v.awaitProjection(ctx, fact.Sequence); err != nil {
				return err
			}
			if !blocksUnbound(&fact) {
				sessions, err := v.sessionsAffectedBy(&fact)
				return errors.Join(err, v.review(ctx, v.Config.Get(), origin, slices.Values(sessions)))
			}
			// The fact names no signed-in user, but any session may have its match key, so review the whole
			// organization. One review covers all the facts that the projection had applied by then.
			if fact.Sequence <= reviewed[fact.Organization] {
				return nil
			}
			checkpoint := v.Users.Checkpoint()
			err := v.review(ctx, v.Config.Get(), origin, v.Sessions.LiveIn(fact.Organization))
			if err == nil {
				reviewed[fact.Organization] = checkpoint
			}
			return err
		})
		return nil
	})
}

// blocksUnbound reports whether a fact disables a user whom SCIM created and who has never signed in.
func blocksUnbound(fact *events.Record) bool {
	disabled, ok := fact.Data.(events.UserDisabled)
	return ok && disabled.User.Subject == "" && disabled.User.MatchKey != ""
}

// sessionsAffectedBy returns the sessions of a fact's user and, for a block, of the users with the same subject.
func (v *Validator) sessionsAffectedBy(fact *events.Record) ([]*session.Session, error) {
	sessions := v.Sessions.OfUser(fact.Organization, fact.Subject)
	disabled, ok := fact.Data.(events.UserDisabled)
	if !ok {
		return sessions, nil
	}
	sameSubject, err := v.Users.BySubject(fact.Organization, disabled.User.Subject)
	for _, u := range sameSubject {
		if u.ID != fact.Subject {
			sessions = slices.Concat(sessions, v.Sessions.OfUser(fact.Organization, u.ID))
		}
	}
	return sessions, err
}

// followConfig ends the sessions whose organization or provider is gone, at the start and after each reload. It
// also validates every session once at the start, and later those that this replica has not validated yet.
func (v *Validator) followConfig(ctx context.Context) {
	system := events.Origin{Actor: events.Actor{Kind: events.BySystem}}
	var changed <-chan struct{}
	// The first round includes validated sessions too: a request may have validated one just before a fact that
	// followUsers starts too late to see.
	for first := true; ctx.Err() == nil; first = false {
		pause := reviewInterval
		v.persist(ctx, func() error {
			var cfg *config.Config
			checkpoint := v.Users.Checkpoint()
			cfg, changed = v.Config.WatchRemovals()
			waiting, err := v.endUnconfigured(ctx, cfg, checkpoint, system)
			if waiting {
				pause = retryPause
			}
			due := v.unvalidated
			if first {
				due = v.Sessions.Live
			}
			return errors.Join(err, v.review(ctx, cfg, system, due))
		})
		select {
		case <-changed:
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

func (v *Validator) unvalidated(yield func(*session.Session) bool) {
	for s := range v.Sessions.Live {
		if s.ValidatedVersion() == 0 && !yield(s) {
			return
		}
	}
}

// endUnconfigured ends the sessions whose organization or provider is no longer configured. It reports waiting
// while the cluster members disagree, since this may be the only one that lacks them. Check refuses those
// sessions on this replica either way.
//
// cfg has every stored organization up to checkpoint. A later session may be of one that it lacks, and waits.
func (v *Validator) endUnconfigured(ctx context.Context, cfg *config.Config, checkpoint uint64, origin events.Origin) (waiting bool, err error) {
	invalid, count := map[events.EndCause][]*session.Session{}, 0
	for s := range v.Sessions.Live {
		if cause := configEndCause(cfg, s); cause != "" && s.UserSequence > checkpoint {
			waiting = true
		} else if cause != "" {
			invalid[cause] = append(invalid[cause], new(*s))
			count++
		}
	}
	// If a reload has replaced cfg, these sessions may belong to an organization that has just been added.
	if v.Config.Get() != cfg || !v.Removal.Allows(ctx, count) {
		return true, nil
	}
	return waiting, v.end(ctx, origin, invalid)
}

// review ends those of the sessions whose users have lost their access.
func (v *Validator) review(ctx context.Context, cfg *config.Config, origin events.Origin, sessions iter.Seq[*session.Session]) error {
	if err := v.ready(); err != nil {
		return err
	}
	var failure error
	invalid := map[events.EndCause][]*session.Session{}
	for s := range sessions {
		if configEndCause(cfg, s) != "" {
			continue
		}
		_, cause, err := v.Check(ctx, cfg, s)
		if failure = errors.Join(err, ctx.Err()); failure != nil {
			break
		}
		if cause != "" {
			invalid[cause] = append(invalid[cause], new(*s))
		}
	}
	return errors.Join(v.end(ctx, origin, invalid), failure)
}

func (v *Validator) end(ctx context.Context, origin events.Origin, invalid map[events.EndCause][]*session.Session) error {
	for cause, sessions := range invalid {
		// End cannot be cancelled, so give it small batches and check ctx between them.
		for some := range slices.Chunk(sessions, 64) {
			if err := errors.Join(v.Sessions.End(ctx, origin, cause, some...), ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}

// persist repeats a review until it works or ctx ends. Check refuses the sessions meanwhile.
func (v *Validator) persist(ctx context.Context, review func() error) {
	for first := true; ; first = false {
		err := review()
		if err == nil || ctx.Err() != nil {
			return
		}
		if first {
			v.Logger.Warn("sessions cannot be reviewed just now", "error", err)
		}
		retry.Sleep(ctx, retryPause)
	}
}
