package auth

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/idsync/internal/broker/cluster"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/session"
)

const (
	// maxEarly bounds the concurrent refreshes, at one provider, of sessions that are still usable.
	maxEarly = 64
	// shutdownTimeout is how long refreshes under way may hold up a shutdown.
	shutdownTimeout = 5 * time.Second
	// recheck is how often a waiting request looks at the clock.
	recheck = 100 * time.Millisecond
)

var errOverdue = errors.New("the session's tokens have expired, and their refresh has no outcome yet")

// RefresherOptions is what a Refresher needs.
type RefresherOptions struct {
	Log         *eventlog.Log
	Sessions    *session.Store
	Providers   *oidc.Registry
	Provisioner *provision.Client
	Config      *config.Live
	Logger      *slog.Logger
	Metrics     prometheus.Registerer
	// Agreement delays ending a session because of the configuration until the cluster members agree on it. Nil
	// means no delay.
	Agreement *cluster.Agreement
	// MaxWait is how long a refresh may hold up requests before that counts as an outage. Zero means 5 s.
	MaxWait time.Duration
}

// Refresher keeps the tokens of sessions in use fresh. It is safe for concurrent use.
type Refresher struct {
	RefresherOptions
	outcomes *prometheus.CounterVec

	// life is the context of all refreshes. It outlasts the requests that start them, and ends a little after
	// Run's context.
	life context.Context
	stop context.CancelFunc
	jobs sync.WaitGroup

	// mu guards what follows.
	mu       sync.Mutex
	stopping bool
	// flights has the ids of the sessions that this replica is refreshing, by provider.
	flights map[string]map[string]bool
}

// NewRefresher returns a Refresher.
func NewRefresher(o RefresherOptions) *Refresher {
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	o.MaxWait = cmp.Or(o.MaxWait, 5*time.Second)
	r := &Refresher{RefresherOptions: o, flights: map[string]map[string]bool{}}
	r.life, r.stop = context.WithCancel(context.Background())
	r.outcomes = promauto.With(o.Metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "idsync_refreshes_total", Help: "Token refreshes, by provider and outcome.",
	}, []string{"provider", "outcome"})
	return r
}

// Run waits for ctx to end, and then lets the refreshes under way finish, so that no rotated token is lost.
func (r *Refresher) Run(ctx context.Context) error {
	<-ctx.Done()
	r.mu.Lock()
	r.stopping = true
	r.mu.Unlock()
	defer r.stop()
	defer time.AfterFunc(shutdownTimeout, r.stop).Stop()
	r.jobs.Wait()
	return nil
}

// Await waits for the refresh of a session that Advance has called unusable. It returns the session as it is
// then, or nil if it has ended.
func (r *Refresher) Await(ctx context.Context, oidc *config.OIDC, s *session.Session) (*session.Session, error) {
	// Any successful refresh lets the waiting requests in, even if its new token is due at once.
	generation := s.Renewal.Generation
	ctx, cancel := context.WithTimeout(ctx, r.MaxWait+r.MaxWait/5)
	defer cancel()
	clock := time.NewTicker(recheck)
	defer clock.Stop()
	for {
		latest, changed := r.Sessions.Watch(s.ID)
		if latest == nil || latest.Renewal.Generation > generation || r.Advance(oidc, latest, time.Now()) {
			return latest, nil
		}
		select {
		case <-changed:
		case <-clock.C:
		case <-ctx.Done():
			return nil, errors.Join(errOverdue, ctx.Err())
		}
	}
}

// Advance starts a refresh if it is time for one, and reports whether the session may be used now.
func (r *Refresher) Advance(oidc *config.OIDC, s *session.Session, now time.Time) (usable bool) {
	if !due(&s.Renewal, oidc, now) {
		return true
	}
	usable = now.Before(deadline(&s.Renewal, oidc)) || inOutageGrace(&s.Renewal, oidc, r.MaxWait, now)
	if !now.Before(s.Renewal.NotBefore) {
		r.begin(new(*s), usable)
	}
	return usable
}

// begin refreshes a session in the background, unless this replica is refreshing it already. early says that no
// request waits for the result.
func (r *Refresher) begin(s *session.Session, early bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	flights := r.flights[s.Provider]
	if r.stopping || flights[s.ID] || early && len(flights) >= maxEarly {
		return
	}
	if flights == nil {
		flights = map[string]bool{}
		r.flights[s.Provider] = flights
	}
	flights[s.ID] = true
	r.jobs.Go(func() {
		if err := r.refresh(r.life, s); err != nil && !errors.Is(err, session.ErrGone) {
			r.Logger.Warn("a refresh was not recorded", "session", s.ID, "provider", s.Provider, "error", err)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(flights, s.ID)
	})
}
