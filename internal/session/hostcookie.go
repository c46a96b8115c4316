package session

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/broker"
	"example.com/idsync/internal/config"
)

// An application with an ssoUrl has a host cookie in place of the session cookie. Its value is that
// of the session cookie, sealed for this application and address. So it leads to the same session,
// is useless anywhere else, and nothing is stored for it.

// spentCodePrefix leads the keys of hand-off codes that have been presented. They have the value of
// every other key that is no session, so that all releases pass over them.
const spentCodePrefix = "handoff"

// hostCookiePrefix differs between the applications on one host.
func hostCookiePrefix(app *config.Application) string {
	prefix := "idsync_app_"
	if app.SSOURL.Scheme == "https" {
		prefix = "__Host-idsync_app_"
	}
	return prefix + digest("cookie", app.Key)[:10]
}

func hostCookiePurpose(app *config.Application) string {
	return "host-cookie/" + app.SSOURL.Scheme + "/" + app.SSOURL.Host + "/" + app.Key
}

// setHostCookie removes the cookie when life is negative.
func setHostCookie(w http.ResponseWriter, app *config.Application, org, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name:     hostCookiePrefix(app) + digest("cookie", org)[:10],
		Value:    value,
		Path:     "/",
		MaxAge:   int(life / time.Second),
		Secure:   app.SSOURL.Scheme == "https",
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
	})
}

// openHostCookie returns the value of the session cookie, or "".
func (s *Store) openHostCookie(app *config.Application, value string) string {
	plain, _ := s.bucket.keys.OpenText(hostCookiePurpose(app), value) // It is empty after an error.
	return string(plain)
}

// HostCookie returns the value of an application's host cookie for a session whose cookie came with
// the request. It gives access, so it must be sealed again for its way to the application's host.
func (s *Store) HostCookie(r *http.Request, x *Session, app *config.Application) (string, error) {
	for name, value := range cookiesOf(r) {
		secret, _, _ := strings.Cut(value, ".")
		if strings.HasPrefix(name, cookiePrefix(s.config.Get())) && len(secret) == secretLength && idOf(secret) == keyOf(x.ID) {
			return s.bucket.keys.SealText(hostCookiePurpose(app), []byte(value)), nil
		}
	}
	return "", errors.New("the request does not have the session's cookie")
}

// SetHostCookie gives the browser a value of HostCookie. It returns ErrGone if the session has ended.
func (s *Store) SetHostCookie(w http.ResponseWriter, r *http.Request, app *config.Application, value string) error {
	var x Session
	found, err := s.find(r.Context(), s.openHostCookie(app, value), &x)
	if err != nil {
		return err
	}
	if !found || !x.live(s.config.Get(), time.Now()) {
		return ErrGone
	}
	setHostCookie(w, app, x.Organization, value, max(time.Until(x.ExpiresAt), time.Second))
	return nil
}

// SpendCode reports whether this is the first call with a hand-off code's id, on any replica.
// life is the longest that such a code is valid.
func (s *Store) SpendCode(ctx context.Context, id string, life time.Duration) (first bool, err error) {
	err = s.bucket.contend(ctx, func(ctx context.Context) error {
		_, err := s.bucket.kv.Create(ctx, key(spentCodePrefix, digest(spentCodePrefix, id)), []byte(denylistValue), jetstream.KeyTTL(life+clockMargin))
		// After a lost acknowledgement the key may be our own. That cannot be told, so the code is refused.
		if first = err == nil; broker.IsConflict(err) {
			return nil
		}
		return err
	})
	return first, err
}
