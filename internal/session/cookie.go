package session

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"iter"
	"net/http"
	"net/textproto"
	"slices"
	"strings"
	"time"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/web/apphost"
)

// A cookie's value is "<secret>.<receipt>". The secret is enough to find a session that is in the mirror. The
// receipt is the sealed revision of the session's first write. It proves that a session which the mirror lacks
// is worth waiting for, so a made-up cookie costs neither a wait nor a call to the broker.
const (
	secretBytes  = 32
	secretLength = 2 * secretBytes
	idLength     = 32

	// maxCookies bounds the Cookie header, and so the organizations that a browser is signed in to.
	maxCookies = 8
	// maxExamined bounds the work that one request can ask for.
	maxExamined = 4 * maxCookies
)

func newSecret() string {
	secret := make([]byte, secretBytes)
	rand.Read(secret)
	return hex.EncodeToString(secret)
}

func idOf(secret string) (id idKey) {
	var text [secretLength]byte
	copy(text[:], secret)
	sum := sha256.Sum256(text[:])
	hex.Encode(id[:], sum[:idLength/2])
	return id
}

// cookiePrefix returns the start of every session cookie's name. With __Secure- browsers refuse the cookie from
// plain HTTP. With __Host-, which rules out a Domain, they also refuse it from a sibling host.
func cookiePrefix(cfg *config.Config) string {
	switch {
	case !cfg.Secure():
		return "idsync_session_"
	case cfg.CookieDomain == "":
		return "__Host-idsync_session_"
	}
	return "__Secure-idsync_session_"
}

// cookieName has a digest because an organization's key may be any text, of any length.
func cookieName(cfg *config.Config, org string) string {
	return cookiePrefix(cfg) + digest("cookie", org)[:10]
}

// setCookie removes the cookie when life is negative.
func setCookie(w http.ResponseWriter, cfg *config.Config, name, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name:     name,
		Value:    value,
		Path:     "/",
		Domain:   cfg.CookieDomain,
		MaxAge:   int(life / time.Second),
		Secure:   cfg.Secure(),
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
	})
}

// Forget removes a session's cookie from the browser.
func (s *Store) Forget(w http.ResponseWriter, x *Session) {
	cfg := s.config.Get()
	setCookie(w, cfg, cookieName(cfg, x.Organization), "", -time.Second)
}

// Presented returns the live sessions whose cookies came with the request, the newest first. The caller must
// still validate their users and providers. On an application's host, its host cookies count.
func (s *Store) Presented(r *http.Request) ([]*Session, error) {
	return s.presentedUnder(r, s.config.Get())
}

func (s *Store) presentedUnder(r *http.Request, limits *config.Config) (found []*Session, err error) {
	sessions, err := s.presented(r, apphost.Applications(r), limits, time.Now(), nil)
	for i := range sessions {
		found = append(found, &sessions[i])
	}
	return found, err
}

// PresentedAt is Presented for the check of each request. It reads no clock, and allocates nothing if the
// sessions fit in room. If apps are given, their host cookies count and the session cookie does not.
func (s *Store) PresentedAt(r *http.Request, apps []*config.Application, now time.Time, room []Session) ([]Session, error) {
	return s.presented(r, apps, s.config.Get(), now, room)
}

func (s *Store) presented(r *http.Request, apps []*config.Application, limits *config.Config, now time.Time, room []Session) ([]Session, error) {
	if err := s.readyAt(now); err != nil {
		return nil, err
	}
	if len(apps) == 0 {
		apps = []*config.Application{nil}
	}
	found := room[:0]
	for _, app := range apps {
		prefix, examined := cookiePrefix(s.config.Get()), 0
		if app != nil {
			prefix = hostCookiePrefix(app)
		}
		for name, value := range cookiesOf(r) {
			if !strings.HasPrefix(name, prefix) || examined == maxExamined {
				continue
			}
			examined++
			if app != nil {
				value = s.openHostCookie(app, value)
			}
			var x Session
			ok, err := s.find(r.Context(), value, &x)
			if err != nil {
				return nil, err
			}
			if ok && x.live(limits, now) && !slices.ContainsFunc(found, func(other Session) bool { return other.ID == x.ID }) {
				found = append(found, x)
			}
		}
	}
	slices.SortFunc(found, func(a, b Session) int { return newestFirst(&a, &b) })
	return found, nil
}

// cookiesOf yields the name and value of each cookie. Request.Cookies would allocate for each of the
// applications' cookies, on every request.
func cookiesOf(r *http.Request) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, line := range r.Header["Cookie"] {
			for pair := range strings.SplitSeq(line, ";") {
				// Trim ASCII spaces only. Otherwise a sibling host could set a cookie whose name is a Unicode space
				// followed by __Host-, and it would pass for ours.
				if name, value, _ := strings.Cut(textproto.TrimString(pair), "="); !yield(name, value) {
					return
				}
			}
		}
	}
}

// find copies a cookie's session to x, and reports whether there is one.
func (s *Store) find(ctx context.Context, cookie string, x *Session) (bool, error) {
	secret, receipt, _ := strings.Cut(cookie, ".")
	if len(secret) != secretLength {
		return false, nil
	}
	id := idOf(secret)
	if s.mirror.copyTo(x, string(id[:])) {
		return true, nil
	}
	revision, ok := s.openReceipt(string(id[:]), receipt)
	if !ok {
		return false, nil
	}
	if err := s.waitFor(ctx, revision); err != nil {
		return false, err
	}
	return s.mirror.copyTo(x, string(id[:])), nil
}

func (s *Store) receipt(x *Session) string {
	return s.bucket.keys.SealText(s.receiptPurpose(x.ID), binary.BigEndian.AppendUint64(nil, x.revision))
}

func (s *Store) openReceipt(id, receipt string) (revision uint64, ok bool) {
	plain, ok := s.bucket.keys.OpenText(s.receiptPurpose(id), receipt)
	if !ok {
		return 0, false
	}
	return binary.BigEndian.Uint64(plain), true
}

func (s *Store) receiptPurpose(id string) string {
	_, epoch, _ := s.mirror.state()
	return "session-receipt/" + epoch + "/" + id
}
