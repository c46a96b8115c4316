package eventlog

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// probeInterval is how long a reader hears nothing before it asks the leader whether that is right.
const probeInterval = time.Second

// brokenError ends one consumer. A new one goes on from the same place.
type brokenError struct{ cause error }

func (e *brokenError) Error() string { return e.cause.Error() }

var (
	errGap     = errors.New("a delivery was lost")
	errStalled = errors.New("the consumer has stopped delivering")
)

// reader is an ordered consumer that watches over itself. The one in nats.go does not notice
// a replica that lags, and cannot tell its caller that it is up to date.
type reader struct {
	log *Log
	// query.After moves along with what has been visited.
	query Query
	size  int
	visit func([]Message) error

	// What follows belongs to the present consumer.
	deliveries chan jetstream.Msg
	delivered  uint64
	// failed is told when a pull is refused, or the consumer's heartbeats stop.
	failed chan error
	// pending is how many messages the consumer said were still to come.
	pending uint64
	// overdue is set when the leader has a message that has not come.
	overdue bool
}

func (r *reader) done() bool {
	return (!r.query.Follow || r.query.Through != 0) && r.query.After >= r.query.Through
}

func (r *reader) consume(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop, err := r.subscribe(ctx)
	if err != nil {
		return err
	}
	defer stop()

	idle := time.NewTimer(probeInterval)
	defer idle.Stop()
	for err == nil && !r.done() {
		// The last match may lie well before the end. A replica's count may be short, so the leader is asked.
		if r.pending == 0 && !r.query.Follow && !r.overdue {
			err = r.probe(ctx)
			continue
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case first := <-r.deliveries:
			err = r.deliver(first)
		case cause := <-r.failed:
			return &brokenError{cause}
		case <-idle.C:
			err = r.probe(ctx)
		}
		idle.Reset(probeInterval)
	}
	return err
}

// deliver visits first and whatever has arrived behind it.
func (r *reader) deliver(first jetstream.Msg) error {
	r.overdue = false
	count := min(r.size, 1+len(r.deliveries))
	batch := make([]Message, 0, count)
	for msg := first; ; msg = <-r.deliveries {
		meta, err := msg.Metadata()
		if r.delivered++; err != nil || meta.Sequence.Consumer != r.delivered {
			return &brokenError{errors.Join(errGap, err)}
		}
		reached := meta.Sequence.Stream
		if reached > r.query.After && (r.query.Through == 0 || reached <= r.query.Through) {
			batch = append(batch, Message{Sequence: reached, Subject: msg.Subject(), Data: msg.Data(), Reply: msg.Headers().Get(replyHeader)})
		}
		if count--; count > 0 {
			continue
		}
		if len(batch) > 0 {
			err = r.visit(batch)
		}
		r.query.After, r.pending = max(r.query.After, reached), meta.NumPending
		return err
	}
}

// probe asks the leader whether there is anything left to read.
func (r *reader) probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	last, err := r.end(ctx)
	if err != nil {
		return err
	}
	more, err := r.more(ctx, last)
	switch {
	case err != nil:
		return &brokenError{err}
	case more && r.overdue:
		return &brokenError{errStalled}
	case more:
		r.overdue = true
		return nil
	case r.query.Follow:
		return r.visit(nil)
	}
	r.query.After = r.query.Through
	return nil
}

// end returns the stream's last sequence, having made sure that it is the stream read so far.
func (r *reader) end(ctx context.Context) (uint64, error) {
	last, err := r.log.last(ctx, r.query.Stream)
	switch {
	case errors.Is(err, ErrOtherLog) || err == nil && last < r.query.After:
		return 0, ErrOtherLog
	case err != nil:
		return 0, &brokenError{err}
	}
	return last, nil
}

func (r *reader) more(ctx context.Context, last uint64) (bool, error) {
	if r.query.Through != 0 {
		last = min(last, r.query.Through)
	}
	if last <= r.query.After {
		return false, nil
	}
	for _, filter := range r.query.filters() {
		next, err := r.log.get(ctx, r.query.Stream, r.query.After+1, filter)
		if !errors.Is(err, ErrGone) && (err != nil || next.Sequence <= last) {
			return true, err
		}
	}
	return false, nil
}
