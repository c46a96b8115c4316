package auth

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/returnto"
)

// Check serves /auth, which a reverse proxy calls for each request.
func (g *Guard) Check(w http.ResponseWriter, r *http.Request) {
	cfg := g.o.Config.Get()
	q, err := parseQuery(cfg, r.URL.RawQuery)
	if err == nil {
		err = g.readRestrictions(r, &q)
	}
	if err != nil {
		g.refuse(w, r, cfg, query{}, g.unlessStarting(cfg, err))
		return
	}
	g.answer(w, r, cfg, q)
}

// answer says whether a request may pass.
func (g *Guard) answer(w http.ResponseWriter, r *http.Request, cfg *config.Config, q query) {
	var p pass
	err := q.bindToHost(r)
	switch app := q.Application; {
	case err != nil:
	case app != nil && app.AllowPreflight && isPreflight(r):
		p.headers = nobody
	default:
		p, err = g.authorize(r, cfg, q)
	}
	if err != nil {
		g.refuse(w, r, cfg, q, err)
		return
	}
	g.checks[http.StatusOK].Inc()
	p.setHeaders(w.Header())
	w.WriteHeader(http.StatusOK)
}

// authorize identifies a request, and applies the query's restrictions and the application's rule.
func (g *Guard) authorize(r *http.Request, cfg *config.Config, q query) (pass, error) {
	who, err := g.identify(r, cfg, q.Target)
	if err != nil {
		return pass{}, err
	}
	p, err := g.grant(r, cfg, q, &who)
	if !isDenial(err) || !who.byCookie() {
		return p, err
	}
	// The browser may have an older session, in another organization, whose user may enter.
	sofar, refused := q.Target, who.org.Key
	q.allowed = func(org string) bool { return org != refused && sofar.Admits(org) }
	if p, otherErr := g.authorize(r, cfg, q); otherErr == nil || statusOf(otherErr) != http.StatusUnauthorized {
		return p, otherErr
	}
	return pass{}, err
}

// grant returns what the application is told of a user, unless they may not enter.
func (g *Guard) grant(r *http.Request, cfg *config.Config, q query, who *identified) (p pass, err error) {
	if err := g.restrict(r.Context(), q.restrictions, who); err != nil {
		return p, err
	}
	app, trusted := q.Application, g.fromProxy(r, q.Application)
	p.headers = who.headers
	p.assertion, err = g.decide(r.Context(), cfg, app, who, trusted && app.Assertion)
	if err == nil && trusted && app.ForwardToken != "" && who.byCookie() {
		p.token, err = g.forwarded.of(r.Context(), new(who.session), app.ForwardToken)
	}
	return p, err
}

// unlessStarting replaces an error about a request's parameters while cfg may lack the stored organization or
// application that they name.
func (g *Guard) unlessStarting(cfg *config.Config, err error) error {
	if notReady := g.o.Users.Ready(); notReady != nil {
		return web.Unavailable(notReady)
	}
	if g.o.Config.Get() != cfg {
		return web.Unavailable(errors.New("the configuration changed during the request"))
	}
	return err
}

// refuse answers a check that has failed. A browser that is opening a page is sent to the sign-in, or told that
// its user may not enter.
func (g *Guard) refuse(w http.ResponseWriter, r *http.Request, cfg *config.Config, q query, err error) {
	_, bearer := q.bearerToken(r)
	browser := !bearer && isPageRequest(r)
	if browser && statusOf(err) == http.StatusUnauthorized {
		err = cmp.Or(signInCannotHelp(cfg, q.Target, r), err)
	}
	status := statusOf(err)
	g.checks[status].Inc()
	switch {
	case browser && isDenial(err):
		g.refuseBrowser(w, r, cfg, q, err)
		return
	case browser && status == http.StatusUnauthorized:
		// A 401 carries Location too, because nginx's auth_request neither passes a redirect on nor can escape a
		// URL by itself.
		w.Header().Set("Location", linkFor(loginURL(cfg, q.Target), cfg, q.Target, originalURL(r)))
		if q.redirect {
			redirect(w)
			return
		}
	}
	Challenge(w, err)
	web.WriteProblem(w, r, err)
}

// redirect sends the browser to the Location that has been set.
func redirect(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusFound)
}

// Challenge adds the WWW-Authenticate header that goes with an error of Guard.Caller, if any does.
func Challenge(w http.ResponseWriter, err error) {
	switch failure, ok := errors.AsType[*web.Error](err); {
	case !ok || failure.Status != http.StatusUnauthorized:
	case failure.Code == codeInvalidToken:
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	default:
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
}

func statusOf(err error) int {
	if failure, ok := errors.AsType[*web.Error](err); ok && failure.Status < http.StatusInternalServerError {
		return failure.Status
	}
	return http.StatusServiceUnavailable
}

// isPageRequest reports whether the request is a browser's navigation. A sign-in page would be of no use to
// anything else, such as a script, an image or a posted form.
func isPageRequest(r *http.Request) bool {
	method := cmp.Or(r.Header.Get("X-Forwarded-Method"), r.Header.Get("X-Original-Method"), r.Method)
	if method != http.MethodGet && method != http.MethodHead {
		return false
	}
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	return strings.Contains(r.Header.Get("Accept"), "text/html") && !strings.EqualFold(r.Header.Get("X-Requested-With"), "XMLHttpRequest")
}

// linkFor adds org, app and return_to to the address of a page. It leaves return_to out if that is not allowed or
// too long, and a sign-in then ends at the application's own address.
func linkFor(page string, cfg *config.Config, target Target, returnTo string) string {
	page, own, _ := strings.Cut(page, "?")
	// The query is a constant of ours.
	params, _ := url.ParseQuery(own)
	if target.Organization != nil {
		params.Set("org", target.Organization.Key)
	}
	if target.Application != nil {
		params.Set("app", target.Application.Key)
	}
	address := func() string { return strings.TrimSuffix(page+"?"+params.Encode(), "?") }
	plain := address()
	if back, _, err := returnto.Check(cfg, returnTo); err == nil && back != "" {
		params.Set("return_to", back)
		if len(address()) <= headerBudget {
			return address()
		}
	}
	return plain
}

// originalURL is what the proxy says that the browser asked for. Anyone can send these headers.
func originalURL(r *http.Request) string {
	// Each proxy of a chain may add its own value, and the first is the browser's.
	first := func(name string) string {
		value, _, _ := strings.Cut(r.Header.Get(name), ",")
		return strings.TrimSpace(value)
	}
	scheme, host, uri := first("X-Forwarded-Proto"), first("X-Forwarded-Host"), r.Header.Get("X-Forwarded-Uri")
	if scheme == "" || host == "" || uri == "" {
		return r.Header.Get("X-Original-Url")
	}
	return scheme + "://" + host + uri
}

// checkCounters has the counter of each status. They are made in advance, because finding a counter by its label
// costs more than counting.
type checkCounters map[int]prometheus.Counter

func newCheckCounters(registerer prometheus.Registerer) checkCounters {
	byStatus := promauto.With(registerer).NewCounterVec(prometheus.CounterOpts{
		Name: "idsync_auth_checks_total", Help: "Answers of /auth, by status. A redirect to the sign-in counts as 401, and one to the refusal page as 403.",
	}, []string{"status"})
	counters := checkCounters{}
	for _, status := range []int{http.StatusOK, http.StatusUnauthorized, http.StatusForbidden, http.StatusServiceUnavailable} {
		counters[status] = byStatus.WithLabelValues(strconv.Itoa(status))
	}
	return counters
}
