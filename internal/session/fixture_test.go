package session

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/broker/eventlog/eventlogtest"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
)

var properties = configtest.Provider("corp", "https://id.example.com") + `
intershop.authentication.acme.identityproviders=corp
idsync.organization.acme.sessionIdleTimeout=PT1H
idsync.organization.acme.sessionLifetime=PT8H
`

var byOperator = events.Origin{Organization: "acme", Actor: events.Actor{Kind: events.ByOperator, Name: "test"}}

// replica is a running Store whose sweep waits to be called.
type replica struct {
	*Store
	t       *testing.T
	options Options
	stop    func()
}

func newReplica(t *testing.T, more string) *replica {
	t.Helper()
	return replicaOn(t, eventlogtest.New(t), more)
}

func replicaOn(t *testing.T, log *eventlog.Log, more string) *replica {
	t.Helper()
	return run(t, Options{Log: log, Keys: keyring(t, seal.NewKey()), Config: configtest.Live(t, properties+more), SweepInterval: time.Hour})
}

func run(t *testing.T, o Options) *replica {
	t.Helper()
	store, err := Open(t.Context(), o)
	testkit.Must(t, err)
	return &replica{Store: store, t: t, options: o, stop: testkit.Go(t, store.Run)}
}

func keyring(t *testing.T, keys ...string) *seal.Keyring {
	t.Helper()
	ring, err := seal.NewKeyring(keys...)
	testkit.Must(t, err)
	return ring
}

func request(cookies ...*http.Cookie) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	for _, c := range cookies {
		r.AddCookie(c)
	}
	return r
}

func grant(cfg *config.Config, org string) Grant {
	return Grant{
		Organization: org, Provider: cfg.Providers["corp"], User: &user.User{ID: user.NewID(), Version: 1},
		Identity: oidc.Identity{Subject: "alice", Claims: map[string]any{"email": "alice@example.com"}},
		Tokens:   oidc.Tokens{Refresh: "a-refresh-token"},
	}
}

// start returns a new user's session as memory has it, and the cookies that were set: its own last.
func (r *replica) start(org string, brought ...*http.Cookie) (*Session, []*http.Cookie) {
	r.t.Helper()
	w := httptest.NewRecorder()
	x, err := r.Start(w, request(brought...), grant(r.config.Get(), org))
	testkit.Must(r.t, err)
	return r.mirror.get(x.ID), w.Result().Cookies()
}

func (r *replica) expect(live int, cookies ...*http.Cookie) []*Session {
	r.t.Helper()
	found, err := r.Presented(request(cookies...))
	if err != nil || len(found) != live {
		r.t.Fatalf("%d live sessions, want %d (%v)", len(found), live, err)
	}
	return found
}

func (r *replica) edit(x *Session, change func(*Record)) *Session {
	r.t.Helper()
	_, err := r.Update(r.t.Context(), x, func(stored *Record) (bool, error) {
		change(stored)
		return true, nil
	})
	testkit.Must(r.t, err)
	return r.mirror.get(x.ID)
}

func (r *replica) records(t events.Data) []events.Record {
	r.t.Helper()
	return eventlogtest.Records(r.t, r.options.Log, events.Activity, t.Type())
}

func ago(d time.Duration) time.Time { return time.Now().Add(-d).UTC() }
