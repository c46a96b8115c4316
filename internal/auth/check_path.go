package auth

import (
	"net/http"
	"net/url"
	"strings"
)

// PathCheckPrefix begins the route that names the application in its path.
const PathCheckPrefix = "/auth/app/"

// CheckByPath serves /auth/app/{app}/…, for Envoy and the Gateway API. They append the client's path and query,
// so those only say where to return after a sign-in. Call it without a ServeMux, which would resolve a ".." in
// the client's path and redirect the check to another application's.
func (g *Guard) CheckByPath(w http.ResponseWriter, r *http.Request) {
	cfg := g.o.Config.Get()
	segment, path, _ := strings.Cut(strings.TrimPrefix(r.URL.EscapedPath(), PathCheckPrefix), "/")
	// EscapedPath is always escaped correctly.
	key, _ := url.PathUnescape(segment)
	// These proxies pass a refusal on to the browser as it is, so the redirect must come from here.
	q := query{redirect: true}
	if err := q.setApplication(cfg, key); err != nil {
		g.refuse(w, r, cfg, q, g.unlessStarting(cfg, err))
		return
	}

	// The check has the client's method and Host, and whatever it says in these headers is the client's too.
	original := r.Clone(r.Context())
	original.Header.Del("X-Original-Method")
	original.Header.Set("X-Forwarded-Method", r.Method)
	original.Header.Set("X-Forwarded-Proto", q.Application.URL.Scheme)
	original.Header.Set("X-Forwarded-Uri", strings.TrimSuffix("/"+path+"?"+r.URL.RawQuery, "?"))
	if r.Header.Get("X-Forwarded-Host") == "" {
		original.Header.Set("X-Forwarded-Host", r.Host)
	}

	// These proxies replace a client's header only if the answer has one of that name.
	for _, name := range []string{groupsOmittedHeader, assertionHeader, tokenHeader} {
		w.Header().Set(name, "")
	}
	g.answer(w, original, cfg, q)
}
