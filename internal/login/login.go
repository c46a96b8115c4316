package login

import (
	"embed"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/idsync/internal/auth"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/credential"
	"example.com/idsync/internal/login/failurelog"
	"example.com/idsync/internal/login/trial"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/page"
)

//go:embed pages
var files embed.FS

// Options is what a Service needs. Only Metrics may be nil.
type Options struct {
	Config      *config.Live
	Keys        *seal.Keyring
	Pages       *page.Renderer
	Log         *eventlog.Log
	Users       *projection.Projection
	Provisioner *provision.Client
	Providers   *oidc.Registry
	Credentials *credential.Store
	Sessions    *session.Store
	Guard       *auth.Guard
	Trials      *trial.Service
	Failures    *failurelog.Log
	Metrics     prometheus.Registerer
}

// Service serves the sign-in. Any replica can serve any step of it.
type Service struct {
	parts    Options
	pages    *page.Pages
	attempts *attempts
	nonces   nonces
	metrics  metrics
}

// New returns a Service.
func New(o Options) *Service {
	return &Service{parts: o, pages: o.Pages.With(files), attempts: &attempts{keys: o.Keys}, metrics: newMetrics(o.Metrics)}
}

// Register adds the routes of the sign-in.
func (s *Service) Register(mux *http.ServeMux) {
	mux.Handle("GET /{$}", s.pages.Handle(s.home))
	mux.Handle("GET /login", s.step(s.start))
	mux.Handle("POST /login", s.redirectPostedTile(s.step(s.start)))
	// A wrong password leaves the browser at this address, from where it may be opened again.
	mux.Handle("GET /login/password", s.step(s.start))
	mux.Handle("POST /login/password", s.step(s.checkPassword))
	mux.Handle("GET /callback/{provider}", s.parts.Trials.Callback(s.step(s.callback)))
	mux.Handle("GET /handoff/start", s.step(s.beginHandoff))
	mux.Handle("GET /handoff", s.pages.Handle(s.finishHandoff))
	mux.Handle("GET /invitation", s.step(s.showInvitation))
	mux.Handle("POST /invitation", s.step(s.acceptInvitation))
	mux.Handle("GET /api/v1/organizations/{org}/providers", web.API(func(w http.ResponseWriter, r *http.Request) error {
		return unlessBehind(r, s.listProviders(w, r))
	}))
}

// step makes an http.Handler of one step of the sign-in. If the step fails, the error page's buttons keep the
// login parameters that the step had checked by then.
func (s *Service) step(handler func(*flow) error) http.Handler {
	return s.pages.Handle(func(w http.ResponseWriter, r *http.Request) error {
		f := &flow{w: w, r: r, loginParameters: loginParameters{cfg: s.parts.Config.Get()}}
		err := unlessBehind(r, handler(f))
		if err == nil {
			return nil
		}
		s.metrics.failure(f.method, err)
		s.recordFailure(f, err)
		return &page.Failure{Err: err, Organization: f.org, Icon: iconFor(err), Actions: f.errorActions(err)}
	})
}

// recordFailure lets an operator look the error page's request id up.
func (s *Service) recordFailure(f *flow, err error) {
	var org string
	if f.org != nil {
		org = f.org.Key
	}
	if f.proven {
		s.parts.Failures.Page(f.r, problemOf(err), org, f.userID)
	} else {
		s.parts.Failures.EarlyPage(f.r, problemOf(err), org)
	}
}

// home leads to the account page, which asks for a sign-in where it needs one.
func (s *Service) home(w http.ResponseWriter, r *http.Request) error {
	route := "/login"
	if _, err := s.parts.Guard.SessionIn(r, ""); err == nil {
		route = "/account"
	}
	return s.pages.Redirect(w, r, nil, s.parts.Config.Get().URL(route))
}
