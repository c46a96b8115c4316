package auth

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/web"
)

const (
	maxForwardedTokens = 10_000
	// maxForwardedBytes bounds the cache's memory. A larger token is read for each request.
	maxForwardedBytes = 16 << 10
	tokenReadTimeout  = 5 * time.Second
)

// fromProxy reports whether a check may be given the application's assertion and token. Browsers
// and other applications can call /auth with the same cookie, but only its proxy has the secret.
func (g *Guard) fromProxy(r *http.Request, app *config.Application) bool {
	if app == nil || !app.Assertion && app.ForwardToken == "" {
		return false
	}
	presented := r.Header.Get("X-Idsync-Proxy-Secret")
	for _, secret := range app.ProxySecrets {
		if subtle.ConstantTimeCompare([]byte(presented), []byte(secret)) == 1 {
			return true
		}
	}
	if g.warnedOfSecret.first(app.Key) {
		web.Logger(r).Warn("a check without the application's proxySecret got no assertion and no token; its proxy must send X-Idsync-Proxy-Secret", "application", app.Key)
	}
	return false
}

type forwardedKey struct {
	sessionID string
	kind      config.TokenKind
}

// forwardedToken is a provider's token, with what tells that a refresh has replaced it.
type forwardedToken struct {
	token      string
	generation int64
	issuedAt   time.Time
}

// forwardedTokens spares /auth a read from the broker, since sessions in memory have no tokens.
type forwardedTokens struct {
	sessions *session.Store
	entries  *lru.Cache[forwardedKey, forwardedToken]
	flights  singleflight.Group
}

func newForwardedTokens(sessions *session.Store) *forwardedTokens {
	// Only a size below one is an error.
	entries, _ := lru.New[forwardedKey, forwardedToken](maxForwardedTokens)
	return &forwardedTokens{sessions: sessions, entries: entries}
}

// of returns a session's current token, which is empty after a sign-in by password.
func (f *forwardedTokens) of(ctx context.Context, s *session.Session, kind config.TokenKind) (string, error) {
	key := forwardedKey{s.ID, kind}
	if known, ok := f.entries.Get(key); ok && known.generation >= s.Renewal.Generation && !known.issuedAt.Before(s.Renewal.IssuedAt) {
		return known.token, nil
	}
	// A request that has seen a refresh must not share a read that began before it.
	flight := s.ID + " " + string(kind) + " " + strconv.FormatInt(s.Renewal.Generation, 10)
	outcome, err, _ := f.flights.Do(flight, func() (any, error) {
		// Others may share the outcome, so this caller's leaving must not decide it.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tokenReadTimeout)
		defer cancel()
		return f.read(ctx, s.UserID, key)
	})
	token, _ := outcome.(string)
	return token, err
}

func (f *forwardedTokens) read(ctx context.Context, userID string, key forwardedKey) (string, error) {
	record, err := f.sessions.Read(ctx, userID, key.sessionID)
	if errors.Is(err, session.ErrGone) || err == nil && record.Ending != nil {
		return "", errUnauthenticated()
	}
	if err != nil {
		return "", web.Unavailable(err)
	}
	secrets, err := record.Secrets()
	if err != nil {
		return "", web.Unavailable(err)
	}
	token := secrets.Tokens.Access
	if key.kind == config.IDToken {
		token = secrets.Tokens.ID
	}
	if len(token) <= maxForwardedBytes {
		// The id is part of a larger allocation, which the cache must not keep.
		key.sessionID = strings.Clone(key.sessionID)
		f.entries.Add(key, forwardedToken{token, record.Renewal.Generation, record.Renewal.IssuedAt})
	}
	return token, nil
}
