package session

import (
	"context"
	"errors"
	"net/http"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/broker"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config"
)

// noLimits is a configuration without organizations, so under it a session expires only at its own ExpiresAt.
var noLimits = &config.Config{}

// agreedLimits returns the configuration if the cluster members agree on it, and otherwise noLimits. While they
// disagree, a session that has expired here may still work on another replica, so a logout must still find it.
func (s *Store) agreedLimits() *config.Config {
	if cfg := s.config.Get(); s.limits.Reached() {
		return cfg
	}
	return noLimits
}

// Endable is Presented for a logout. It also returns sessions that have expired here but may still work on
// another replica, so never use it to give access.
func (s *Store) Endable(r *http.Request) ([]*Session, error) {
	return s.presentedUnder(r, s.agreedLimits())
}

// StoreExists reports whether a login service has ever run on the log.
func StoreExists(ctx context.Context, log *eventlog.Log) (bool, error) {
	err := broker.Retry(ctx, func(ctx context.Context) error {
		_, err := log.JetStream().Stream(ctx, string(bucketStream))
		return err
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, nil
	}
	return err == nil, err
}
