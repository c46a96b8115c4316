package session

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/idsync/internal/broker/cluster"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/seal"
)

// Options is what a Store needs.
type Options struct {
	Log     *eventlog.Log
	Keys    *seal.Keyring
	Config  *config.Live
	Logger  *slog.Logger
	Metrics prometheus.Registerer
	// Limits delays ending sessions by the configured idle timeout and lifetime until the cluster members agree
	// on the configuration. Nil means no delay.
	Limits *cluster.Agreement
	// CutOff is how long a replica goes on answering from memory when it hears nothing from the broker. Zero
	// means 30 s.
	CutOff time.Duration
	// SweepInterval is the time between looks for sessions whose time is up. Zero means 10 s.
	SweepInterval time.Duration
}

// Store is one replica's access to the sessions. It is safe for concurrent use.
type Store struct {
	bucket *bucket
	mirror *mirror
	config *config.Live
	limits *cluster.Agreement
	logger *slog.Logger

	cutOff, sweepInterval time.Duration
	// currentAt is when the mirror was last known to be current. It is the zero time while the watch is broken.
	currentAt atomic.Pointer[time.Time]
	// touches has the ids of the sessions whose time of use is to be written.
	touches chan string

	started prometheus.Counter
	ended   *prometheus.CounterVec
}

// Open reads all sessions into memory. Run keeps them current.
func Open(ctx context.Context, o Options) (*Store, error) {
	b, err := openBucket(ctx, o.Log, o.Keys)
	if err != nil {
		return nil, err
	}
	s := &Store{
		bucket:        b,
		mirror:        &mirror{changed: make(chan struct{})},
		config:        o.Config,
		limits:        o.Limits,
		logger:        cmp.Or(o.Logger, slog.New(slog.DiscardHandler)),
		cutOff:        cmp.Or(o.CutOff, 30*time.Second),
		sweepInterval: cmp.Or(o.SweepInterval, 10*time.Second),
		touches:       make(chan string, touchQueue),
	}
	if err := s.load(ctx); err != nil {
		return nil, fmt.Errorf("read the sessions: %w", err)
	}
	s.measure(promauto.With(o.Metrics))
	return s, nil
}

func (s *Store) measure(metrics promauto.Factory) {
	s.started = metrics.NewCounter(prometheus.CounterOpts{
		Name: "idsync_sessions_started_total", Help: "Sessions that this replica started.",
	})
	s.ended = metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "idsync_sessions_ended_total", Help: "Sessions that this replica ended, by cause.",
	}, []string{"cause"})
	metrics.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "idsync_sessions", Help: "Live sessions on all replicas.",
	}, func() (count float64) {
		for range s.Live {
			count++
		}
		return count
	})
}

// Run follows the bucket, writes idle times and sweeps, until ctx ends.
func (s *Store) Run(ctx context.Context) error {
	var jobs sync.WaitGroup
	jobs.Go(func() { s.watch(ctx) })
	jobs.Go(func() { s.sweepOften(ctx) })
	for range touchWriters {
		jobs.Go(func() { s.writeTouches(ctx) })
	}
	jobs.Wait()
	return nil
}

// Live yields every live session, in no order. A pointer is valid only until the loop's next turn, so copy a
// session to keep it.
func (s *Store) Live(yield func(*Session) bool) {
	live := s.liveNow()
	for x := range s.mirror.all {
		if live(x) && !yield(x) {
			return
		}
	}
}

// LiveIn is Live for one organization.
func (s *Store) LiveIn(org string) iter.Seq[*Session] {
	return func(yield func(*Session) bool) {
		for x := range s.Live {
			if x.Organization == org && !yield(x) {
				return
			}
		}
	}
}

// OfOrganization returns copies of an organization's live sessions, the newest first. LiveIn needs no memory for them.
func (s *Store) OfOrganization(org string) (sessions []*Session) {
	for x := range s.LiveIn(org) {
		sessions = append(sessions, new(*x))
	}
	slices.SortFunc(sessions, newestFirst)
	return sessions
}

// WithID returns an organization's live session with that id, or none.
func (s *Store) WithID(org, id string) []*Session {
	return within(org, s.mirror.indexed(idText, id, s.liveNow()))
}

// OfUser returns a user's live sessions, the newest first.
func (s *Store) OfUser(org, userID string) []*Session {
	return within(org, s.mirror.indexed(userText, userID, s.liveNow()))
}

// AtProvider returns the live sessions, in all organizations, that match the sub and sid of a provider's logout.
// Either may be empty.
func (s *Store) AtProvider(provider, sub, sid string) []*Session {
	subject, session := claimDigest(provider, "sub", sub), claimDigest(provider, "sid", sid)
	live := s.liveNow()
	index := subjectText
	if subject == "" {
		index = sidText
	}
	return s.mirror.indexed(index, cmp.Or(subject, session), func(x *Session) bool {
		// A session that got no sid at its sign-in could be the one that is meant, so it matches too.
		return live(x) && (session == "" || x.SIDDigest == "" || x.SIDDigest == session)
	})
}

// Watch returns a session as it is now, or nil once it has ended, and a channel that is closed
// when it may have changed.
func (s *Store) Watch(id string) (*Session, <-chan struct{}) {
	_, _, changed := s.mirror.state()
	if x := s.mirror.get(id); x != nil && x.Ending == nil {
		return x, changed
	}
	return nil, changed
}

// Read returns a session as the bucket's leader has it, ended or not, or ErrGone.
func (s *Store) Read(ctx context.Context, userID, id string) (*Record, error) {
	return s.bucket.update(ctx, key(userID, id), func(*Record) (bool, error) { return false, nil })
}

// Update reads a session from the bucket, calls change, and writes the result if change returns true. It returns
// the session as it is stored then, or ErrGone.
//
// After a conflict, Update reads again and calls change again. If an acknowledgement was lost, change then sees
// its own earlier edit, so it must be safe to repeat.
func (s *Store) Update(ctx context.Context, x *Session, change func(*Record) (changed bool, err error)) (*Record, error) {
	r, err := s.bucket.update(ctx, key(x.UserID, x.ID), change)
	if err != nil {
		return nil, err
	}
	s.mirror.applyOwnWrite(&r.Session)
	return r, nil
}

func (s *Store) liveNow() func(*Session) bool {
	cfg, now := s.agreedLimits(), time.Now()
	return func(x *Session) bool { return x.live(cfg, now) }
}

func within(org string, sessions []*Session) []*Session {
	sessions = slices.DeleteFunc(sessions, func(x *Session) bool { return x.Organization != org })
	slices.SortFunc(sessions, newestFirst)
	return sessions
}
