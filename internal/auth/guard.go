package auth

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/prometheus/client_golang/prometheus"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/page"
)

// GuardOptions is what a Guard needs.
type GuardOptions struct {
	Config      *config.Live
	Log         *eventlog.Log
	Users       *projection.Projection
	Provisioner *provision.Client
	Providers   *oidc.Registry
	Sessions    *session.Store
	Validator   *Validator
	Refresher   *Refresher
	Pages       *page.Renderer
	Metrics     prometheus.Registerer
}

// Guard identifies callers. It is safe for concurrent use.
type Guard struct {
	o      GuardOptions
	tokens *tokenCache
	checks checkCounters

	pastEmails *lru.Cache[userVersion, user.Email]
	decisions  *lru.Cache[decisionKey, decision]
	forwarded  *forwardedTokens
	keys       atomic.Pointer[signingKeys]
	pages      *page.Pages

	warnedOfParameter, warnedOfSecret warnings
}

// Caller is an active user who has been identified.
type Caller struct {
	// User is shared and must not be changed.
	User         *user.User
	Organization *config.Organization
	// Session is nil for a bearer token.
	Session *session.Session
}

// NewGuard returns a Guard.
func NewGuard(o GuardOptions) *Guard {
	// Only a size below one is an error.
	pastEmails, _ := lru.New[userVersion, user.Email](maxPastEmails)
	decisions, _ := lru.New[decisionKey, decision](maxDecisions)
	return &Guard{
		o: o, tokens: newTokenCache(maxCachedTokens), checks: newCheckCounters(o.Metrics), pastEmails: pastEmails,
		decisions: decisions, forwarded: newForwardedTokens(o.Sessions), pages: o.Pages.With(pageFiles),
	}
}

// Register serves the checks, the page for a refused browser, the keys of assertions, and processtoken.
func (g *Guard) Register(mux *http.ServeMux) {
	// /auth takes every method, because some proxies use the method of the original request.
	mux.HandleFunc("/auth", g.Check)
	mux.HandleFunc(PathCheckPrefix, g.CheckByPath)
	mux.Handle("GET /refused", g.pages.Handle(g.showRefusal))
	mux.Handle("GET /.well-known/jwks.json", web.API(g.serveKeys))
	mux.Handle("POST /api/v1/users/processtoken", web.API(g.processToken))
}

// Caller identifies a request, within the organization and application that its query names. If the request has
// a bearer token, its cookies are ignored, even when the token is bad. Errors are *web.Error with the status
// 401, 403 or 503.
func (g *Guard) Caller(r *http.Request) (Caller, error) {
	cfg := g.o.Config.Get()
	q, err := parseQuery(cfg, r.URL.RawQuery)
	if err != nil {
		return Caller{}, g.unlessStarting(cfg, err)
	}
	if token, ok := web.BearerToken(r); ok {
		return g.byToken(r.Context(), cfg, q.Target, token)
	}
	return g.byCookie(r, cfg, q.Target)
}

// SessionAmong identifies a request by its cookie, within a target. It skips the sessions of organizations for
// which allowed returns false. Errors are as for Caller.
func (g *Guard) SessionAmong(r *http.Request, target Target, allowed func(org string) bool) (Caller, error) {
	target.allowed = allowed
	return g.byCookie(r, g.o.Config.Get(), target)
}

// SessionIn identifies a request by its session cookie for an organization. If org is empty, it takes the
// browser's newest session. Errors are as for Caller.
func (g *Guard) SessionIn(r *http.Request, org string) (Caller, error) {
	cfg := g.o.Config.Get()
	var target Target
	if org != "" {
		if err := target.setOrganization(cfg, org); err != nil {
			return Caller{}, err
		}
	}
	return g.byCookie(r, cfg, target)
}

func (g *Guard) byCookie(r *http.Request, cfg *config.Config, target Target) (Caller, error) {
	var u *user.User
	s, err := g.firstValid(r, cfg, target, func(s session.Session) (_ bool, err error) {
		u, _, err = g.o.Validator.Check(r.Context(), cfg, &s)
		return u != nil, err
	})
	if err != nil {
		return Caller{}, err
	}
	return Caller{User: u, Organization: cfg.Organization(s.Organization), Session: &s}, nil
}

// identified is a Caller for /auth, which mostly needs no more of the user than their identity headers.
type identified struct {
	headers string
	org     *config.Organization
	// session is zero for a bearer token. It is a value, so that a check need not allocate it.
	session session.Session
}

func (who *identified) byCookie() bool { return who.session.ID != "" }

// userID returns the value of the first header.
func (who *identified) userID() string {
	id, _, _ := strings.Cut(who.headers, "\n")
	return id
}

// identify is Caller for /auth.
func (g *Guard) identify(r *http.Request, cfg *config.Config, target Target) (who identified, err error) {
	if token, ok := target.bearerToken(r); ok {
		known, err := g.authenticate(r.Context(), cfg, target, token)
		if err != nil {
			return who, err
		}
		who.org = known.under
		who.headers, err = g.headersByToken(r.Context(), known)
		return who, err
	}
	who.session, err = g.firstValid(r, cfg, target, func(s session.Session) (_ bool, err error) {
		who.headers, err = g.o.Validator.IdentityHeaders(r.Context(), cfg, &s, g.render)
		return who.headers != "", err
	})
	if err == nil {
		who.org = cfg.Organization(who.session.Organization)
	}
	return who, err
}

func errUnauthenticated() error {
	return web.Fail(http.StatusUnauthorized, "unauthenticated", "Sign in first.")
}

// validate reports whether a session is valid. When firstValid succeeds, its last call of validate was about the
// session that it returns, so the function may keep what it found.
type validate func(session.Session) (bool, error)

// firstValid returns the newest of the request's sessions that is within the target and valid.
func (g *Guard) firstValid(r *http.Request, cfg *config.Config, target Target, valid validate) (none session.Session, err error) {
	if err := g.o.Users.Ready(); err != nil {
		return none, web.Unavailable(err)
	}
	var room [2]session.Session
	now := time.Now()
	sessions, err := g.presented(r, target, now, room[:])
	if err != nil {
		return none, web.Unavailable(err)
	}
	for i := range sessions {
		s := &sessions[i]
		if !target.Admits(s.Organization) {
			continue
		}
		switch ok, err := g.resume(r.Context(), cfg, s, now, valid); {
		case err != nil:
			return none, web.Unavailable(err)
		case ok:
			return *s, nil
		}
	}
	return none, errUnauthenticated()
}

// resume validates a session, refreshes it if that is due, and records its use. It reports whether the session
// still gives access. After a wait for a refresh, s is the refreshed session.
func (g *Guard) resume(ctx context.Context, cfg *config.Config, s *session.Session, now time.Time, valid validate) (bool, error) {
	if ok, err := valid(*s); !ok {
		return false, err
	}
	if !g.o.Refresher.Advance(&cfg.OIDC, s, now) {
		fresh, err := g.o.Refresher.Await(ctx, &cfg.OIDC, s)
		if fresh == nil {
			return false, err
		}
		// The refresh may have changed the user, so validate again.
		*s = *fresh
		if ok, err := valid(*s); !ok {
			return false, err
		}
	}
	g.o.Sessions.Touch(s, cfg.Organization(s.Organization), now)
	return true, nil
}
