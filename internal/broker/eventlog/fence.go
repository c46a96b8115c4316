package eventlog

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/broker"
	"example.com/idsync/internal/events"
)

// Fenced appends
//
// Every append to USERS carries the sequence that the writer believes to be the
// stream's last: the fence. The broker refuses the write if the stream has
// grown since. A provisioner that has missed a fact can therefore never store a
// decision based on its outdated state, even if it still believes that it is
// the leader. Package provision describes what it does then.
//
// The fence also makes retries safe. If an append was stored but its
// acknowledgement was lost, the retry is refused by the same fence, so nothing
// is stored twice. The refusal looks just like losing to another writer.
// checkOwnAppend tells the two apart by reading the event that follows the
// fence and comparing its id.

const (
	// MaxAppend is the most that a broker takes in one atomic batch by default. A batch of any size costs it some milliseconds.
	MaxAppend = 1000
	// maxBatchBytes is well below 128 MiB, at which the broker drops messages
	// that are queued for a stream.
	maxBatchBytes = 16 << 20
	// These are what each fact, and each KiB of it, add to the time that one try may take.
	timePerFact = 10 * time.Millisecond
	timePerKiB  = time.Millisecond
)

// ErrFenced means that USERS has grown past the sequence that the writer knew.
var ErrFenced = errors.New(string(events.Users) + " has facts that this provisioner does not know of")

// codeBatchIncomplete is an error code of the broker that nats.go has no name for.
const codeBatchIncomplete jetstream.ErrorCode = 10176

const errUnsettled = broker.TransientError("the stream has not settled the append yet")

// Append adds up to MaxAppend facts to USERS, provided that its last sequence is last, and otherwise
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
	// Send the batches one after another. If they were pipelined, the first could
	// lose to another writer, whose facts could then happen to satisfy the second
	// one's fence.
	for done := 0; done < len(msgs); {
		next := nextBatch(msgs[done:])
		if err := l.appendAfter(ctx, last+uint64(done), facts[done].ID, next); err != nil {
			return err
		}
		done += len(next)
	}
	return nil
}

// nextBatch returns the leading messages that fit in one batch, or only the
// first if they are too few to be worth a batch.
func nextBatch(msgs []*nats.Msg) []*nats.Msg {
	count := 0
	for size := 0; count < len(msgs) && size < maxBatchBytes; count++ {
		size += len(msgs[count].Data)
	}
	if count < minBatch {
		return msgs[:1]
	}
	return msgs[:count]
}

// appendAfter sends msgs as one fenced write. They are stored at most once,
// because a retry meets the same fence.
func (l *Log) appendAfter(ctx context.Context, last uint64, firstID string, msgs []*nats.Msg) error {
	msgs[0].Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(last, 10))
	timeout := broker.AttemptTimeout
	for _, msg := range msgs {
		timeout += timePerFact + time.Duration(len(msg.Data)>>10)*timePerKiB
	}
	return l.write(ctx, events.Users, timeout, func(ctx context.Context) (err error) {
		if len(msgs) > 1 {
			err = l.PublishBatch(ctx, msgs)
		} else {
			_, err = l.js.PublishMsg(ctx, msgs[0], jetstream.WithRetryAttempts(0))
		}
		switch {
		case broker.HasCode(err, codeBatchIncomplete):
			// The batch's first messages went to the previous leader.
			return errUnsettled
		case !broker.IsConflict(err):
			return err
		}
		return l.checkOwnAppend(ctx, last+1, firstID, len(msgs))
	})
}

// checkOwnAppend is called when an append fails its fence. It returns nil if
// the event at sequence is this append's own first event, stored by an earlier
// attempt whose acknowledgement was lost.
func (l *Log) checkOwnAppend(ctx context.Context, sequence uint64, id string, count int) error {
	switch info, err := describe(ctx, l.js, events.Users); {
	case err != nil:
		return err
	case count > 1 && info.Config.Replicas == 1:
		// If a single server's disk fails during a batch, it does not answer and
		// may keep part of the batch. The first event then proves nothing.
		return ErrFenced
	case info.State.LastSeq+1 == sequence:
		// The competing write is proposed but not yet committed: it already counts
		// for the fence, but cannot be read.
		return errUnsettled
	}
	stored, err := l.Get(ctx, events.Users, sequence)
	if errors.Is(err, ErrGone) || err == nil && stored.ID != id {
		return ErrFenced
	}
	return err
}
