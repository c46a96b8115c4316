package eventlog

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/events"
)

// timePerFact is what each fact adds to the time that one try may take.
const timePerFact = 10 * time.Millisecond

// ErrFenced means that USERS has grown past the sequence that the writer knew.
var ErrFenced = errors.New("another provisioner has appended to " + string(events.Users))

// Append adds up to MaxBatch facts to USERS, provided that its last sequence is last, and otherwise
// returns ErrFenced. It tries until ctx ends. After any error the first few may be stored: read
// the stream before going on.
func (l *Log) Append(ctx context.Context, last uint64, facts ...events.Event) error {
	msgs := make([]*nats.Msg, len(facts))
	for i := range facts {
		var err error
		if msgs[i], err = message(&facts[i], events.Users); err != nil {
			return err
		}
	}
	if len(msgs) >= minBatch {
		return l.appendAfter(ctx, last, facts[0].ID, msgs)
	}
	// One at a time: in a pipeline the second could pass its fence after the first lost to another writer.
	for i := range msgs {
		if err := l.appendAfter(ctx, last+uint64(i), facts[i].ID, msgs[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}

// appendAfter stores all of msgs or none, and once, since a second try meets the same fence.
func (l *Log) appendAfter(ctx context.Context, last uint64, firstID string, msgs []*nats.Msg) error {
	msgs[0].Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(last, 10))
	err := l.write(ctx, events.Users, attemptTimeout+time.Duration(len(msgs))*timePerFact, func(ctx context.Context) error {
		if len(msgs) > 1 {
			return l.PublishBatch(ctx, msgs)
		}
		_, err := l.js.PublishMsg(ctx, msgs[0], jetstream.WithRetryAttempts(0))
		return err
	})
	if !IsConflict(err) {
		return err
	}
	// What is behind the fence may be an earlier try, whose acknowledgement was lost.
	if stored, err := l.Get(ctx, events.Users, last+1); err == nil && stored.ID == firstID {
		return nil
	}
	return ErrFenced
}
