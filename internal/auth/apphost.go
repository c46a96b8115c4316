package auth

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/apphost"
	"example.com/idsync/internal/web/returnto"
)

const codeWrongHost = "wrong_host"

// bindToHost prepares a proxy's check. For an application with an ssoUrl, only that application's
// host cookie counts from here on, and the check must be about a request to its host.
func (t *Target) bindToHost(r *http.Request) error {
	t.checked = true
	if t.Application == nil || t.Application.SSOURL == nil {
		return nil
	}
	// Each proxy of a chain may add its own value, and the first is the browser's.
	forwarded, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	if !apphost.Matches(t.Application.SSOURL, cmp.Or(strings.TrimSpace(forwarded), r.Host)) {
		return web.Fail(http.StatusForbidden, codeWrongHost,
			"X-Forwarded-Host, or else Host, is not the host of the application's ssoUrl. The proxy must pass on the browser's Host, with its port.")
	}
	return nil
}

// presented returns the request's live sessions, by the kind of cookie that counts for the target.
func (g *Guard) presented(r *http.Request, t Target, now time.Time, room []session.Session) ([]session.Session, error) {
	var apps []*config.Application
	switch host := apphost.Of(r); {
	case t.checked && t.Application != nil && t.Application.SSOURL != nil:
		apps = []*config.Application{t.Application}
	case t.checked || host == nil:
	case t.Application == nil:
		apps = host.Applications
	case slices.ContainsFunc(host.Applications, func(app *config.Application) bool { return app.Key == t.Application.Key }):
		apps = []*config.Application{t.Application}
	default:
		return nil, nil
	}
	return g.o.Sessions.PresentedAt(r, apps, now, room)
}

// loginURL is where a browser that the check has turned away begins its sign-in.
func loginURL(cfg *config.Config, t Target) string {
	if t.Application != nil && t.Application.SSOURL != nil {
		return t.Application.SSOURL.String() + "/handoff/start"
	}
	return cfg.URL("/login")
}

// signInCannotHelp returns an error if the proxy is set up so that a sign-in would only lead back to this check.
func signInCannotHelp(cfg *config.Config, t Target, r *http.Request) error {
	if t.Application != nil && t.Application.SSOURL != nil {
		if u, err := url.Parse(originalURL(r)); err == nil && u.Path == t.Application.SSOURL.Path+"/handoff/start" {
			return web.Fail(http.StatusForbidden, codeWrongHost, "The proxy must pass requests under the application's ssoUrl on to idsync, without a check.")
		}
		return nil
	}
	if _, app, _ := returnto.Check(cfg, originalURL(r)); app != nil && app.SSOURL != nil && !cfg.CookieReaches(app.URL) {
		return web.Fail(http.StatusForbidden, codeWrongHost, "This host has an ssoUrl, so the proxy's check must name its application with the parameter app.")
	}
	return nil
}
