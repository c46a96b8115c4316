package session

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/eventlog"
	"example.com/idsync/internal/provider"
)

// A logout hands the session's ID token to the browser as a hint for the provider, and so to its
// history and to access logs. That token would pass as a bearer token, so until it expires the
// bucket has the key "hint.<fingerprint>".
const (
	hintOwner = "hint"
	hintValue = "shown"
	// hintMargin is more than the replicas' clocks differ.
	hintMargin = time.Minute
)

// NoteHint makes Hinted report an ID token on every replica. Call it before a browser sees the token.
func (s *Store) NoteHint(ctx context.Context, idToken string) error {
	fingerprint, expiry := provider.Fingerprint(idToken)
	life := time.Until(expiry.Add(s.config.Get().OIDC.MaxClockSkew + hintMargin)).Truncate(time.Second)
	if life <= 0 {
		return nil
	}
	err := s.bucket.contend(ctx, func(ctx context.Context) error {
		_, err := s.bucket.kv.Create(ctx, key(hintOwner, fingerprint), []byte(hintValue), jetstream.KeyTTL(life))
		if errors.Is(err, jetstream.ErrKeyExists) || eventlog.IsConflict(err) {
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	return s.Sync(ctx)
}

// Hinted reports, from memory, whether a logout has shown a token to a browser.
func (s *Store) Hinted(token string) (bool, error) {
	fingerprint, _ := provider.Fingerprint(token)
	return s.mirror.hinted(keyOf(fingerprint)) != 0, s.Ready()
}
