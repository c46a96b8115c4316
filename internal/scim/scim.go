package scim

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

const (
	// maxAttempts bounds the rounds of a change that loses races to others.
	maxAttempts = 16
	// settledGroups is how many groups Service.settled remembers.
	settledGroups = 4096
)

// Options are the parts that a Service works with. Metrics may be nil.
type Options struct {
	Config      *config.Live
	Users       *projection.Projection
	Provisioner *provision.Client
	Metrics     prometheus.Registerer
	// SignedInAs finds who has a pushed user's match key in a session of another user. It is nil where there are no sessions.
	SignedInAs func(ctx context.Context, pushed *user.User) ([]provision.Person, error)
}

// Service answers the SCIM clients of every organization.
type Service struct {
	parts               Options
	userKind, groupKind *kind
	// settled has, by group id, the version whose name every member is known to carry.
	settled  *lru.Cache[string, int64]
	requests *prometheus.CounterVec
}

// New returns a Service.
func New(o Options) *Service {
	// New fails only for a size below one.
	settled, _ := lru.New[string, int64](settledGroups)
	return &Service{
		parts:     o,
		userKind:  userKind(),
		groupKind: groupKind(),
		settled:   settled,
		requests: promauto.With(o.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "idsync_scim_requests_total",
			Help: "SCIM requests by HTTP status.",
		}, []string{"status"}),
	}
}

// Register adds the routes under /scim/v2/{org}/{provider}.
func (s *Service) Register(mux *http.ServeMux) {
	mux.HandleFunc("/scim/v2/{org}/{provider}", s.serve)
	mux.HandleFunc("/scim/v2/{org}/{provider}/{path...}", s.serve)
}

func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	answer, err := s.answer(r)
	if err != nil {
		answer = failed(r, err)
	}
	s.requests.WithLabelValues(strconv.Itoa(answer.status)).Inc()
	answer.send(w)
}

func (s *Service) answer(r *http.Request) (*answer, error) {
	// A replica that is behind would refuse a new token, and accept one that has been withdrawn.
	if err := web.Behind(r); err != nil {
		return nil, err
	}
	c, err := s.authenticate(r)
	if err != nil {
		return nil, err
	}
	// Catch up first. The client's last request may have gone to another replica, and if its user were not found
	// here, the client would create them again or take them for deleted.
	if err := s.parts.Users.CatchUp(r.Context()); err != nil {
		return nil, web.Unavailable(err)
	}
	return c.exchange(r)
}

// client is a provider whose token has been checked. It lasts for one request.
type client struct {
	*Service
	org, provider string
	settings      *config.SCIM
	// deletes says that the policy has DELETE.
	deletes bool
	baseURL string
	origin  events.Origin
	logger  func() *slog.Logger
}

// authenticate checks the token. Its error does not reveal which organizations and providers exist.
func (s *Service) authenticate(r *http.Request) (*client, error) {
	cfg, org, provider := s.parts.Config.Get(), r.PathValue("org"), r.PathValue("provider")
	settings := &config.SCIM{}
	if o := cfg.Organization(org); o != nil && o.SCIM[provider] != nil {
		settings = o.SCIM[provider]
	}
	if token, _ := web.BearerToken(r); !oneOf(token, settings.Tokens) {
		return nil, web.Fail(http.StatusUnauthorized, "unauthorized", "The bearer token is missing, or is not one for this address.")
	}
	return &client{
		Service:  s,
		org:      org,
		provider: provider,
		settings: settings,
		deletes:  cfg.Organization(org).Policy.Delete,
		logger:   func() *slog.Logger { return web.Logger(r) },
		baseURL:  cfg.URL("/scim/v2/" + url.PathEscape(org) + "/" + url.PathEscape(provider)),
		origin: events.Origin{
			Organization:  org,
			Actor:         events.Actor{Kind: events.BySCIM, Name: provider},
			CorrelationID: web.RequestID(r),
		},
	}, nil
}

// oneOf compares digests, so that the time taken shows neither a token's text nor its length.
func oneOf(token string, tokens []config.Secret) bool {
	given, matches := sha256.Sum256([]byte(token)), 0
	for _, t := range tokens {
		known := sha256.Sum256([]byte(t))
		matches |= subtle.ConstantTimeCompare(given[:], known[:])
	}
	return matches == 1 && token != ""
}

// ask sends one request to the provisioner. A refusal is an error.
func (c *client) ask(ctx context.Context, subject string, request events.Data) (provision.Result, error) {
	result, err := c.parts.Provisioner.Ask(ctx, c.origin.New(subject, request))
	if err != nil {
		return result, web.Unavailable(err)
	}
	return result, refusalOf(result.Verdict)
}
