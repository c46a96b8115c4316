package session

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/retry"
)

// catchUpTimeout is how long a request waits for the watch.
const catchUpTimeout = 5 * time.Second

var errCutOff = errors.New("cut off from the broker, so the sessions in memory may be out of date")

// Ready returns an error while the copy in memory cannot be trusted. It is cheap.
func (s *Store) Ready() error { return s.readyAt(time.Now()) }

func (s *Store) readyAt(now time.Time) error {
	if now.Sub(*s.currentAt.Load()) > s.cutOff {
		return errCutOff
	}
	return nil
}

// Sync waits until this replica knows of every session that was stored before the call.
func (s *Store) Sync(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, catchUpTimeout)
	defer cancel()
	last, err := s.bucket.log.Last(ctx, bucketStream)
	if err != nil {
		return err
	}
	return s.waitFor(ctx, last)
}

func (s *Store) waitFor(ctx context.Context, revision uint64) error {
	ctx, cancel := context.WithTimeout(ctx, catchUpTimeout)
	defer cancel()
	for {
		position, _, changed := s.mirror.state()
		if position >= revision {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return fmt.Errorf("sessions are read through revision %d and not yet %d: %w", position, revision, ctx.Err())
		}
	}
}

// watch keeps the mirror current until ctx ends. After a failure it loads the whole bucket again, since the
// delete markers of sessions that ended meanwhile may have expired.
func (s *Store) watch(ctx context.Context) {
	defer s.currentAt.Store(&time.Time{})
	for err := s.follow(ctx); ctx.Err() == nil; {
		s.currentAt.Store(&time.Time{})
		s.logger.Warn("sessions are unavailable until they have been read anew", "error", err)
		for err != nil && retry.Sleep(ctx, min(time.Second, s.cutOff/10)) {
			err = s.load(ctx)
		}
		err = s.follow(ctx)
	}
}

// load replaces the mirror with what the bucket holds now.
func (s *Store) load(ctx context.Context) error {
	// Create the bucket again if the broker has lost its files.
	if _, err := openBucket(ctx, s.bucket.log, nil); err != nil {
		return err
	}
	ctx, alive, stop := s.watchdog(ctx)
	defer stop()
	epoch, err := s.bucket.epoch(ctx)
	if err != nil {
		return err
	}
	fresh, position := newTable(), uint64(0)
	// A large bucket takes a while to read, and writes go on meanwhile. Read those in further rounds, until a
	// round is so short that the copy is as good as current.
	for began := (time.Time{}); time.Since(began) > s.cutOff/10; {
		began = time.Now()
		query := eventlog.Query{Stream: bucketStream, After: position}
		if position, err = s.bucket.log.Last(ctx, bucketStream); err != nil {
			return err
		}
		query.Through = position
		if position == query.After {
			break
		}
		err = s.bucket.log.ReadBatches(ctx, query, eventlog.MaxBatch, func(batch []eventlog.Message) error {
			alive()
			apply(fresh, s.decodeAll(batch))
			return nil
		})
		if err != nil {
			return err
		}
	}
	s.mirror.change(func() { s.mirror.table, s.mirror.position, s.mirror.epoch = fresh, position, epoch })
	s.currentAt.Store(new(time.Now()))
	return nil
}

// follow applies the bucket's changes to the mirror until ctx ends or the broker falls silent.
func (s *Store) follow(ctx context.Context) error {
	ctx, alive, stop := s.watchdog(ctx)
	defer stop()
	position, _, _ := s.mirror.state()
	query := eventlog.Query{Stream: bucketStream, After: position, Follow: true}
	err := s.bucket.log.ReadBatches(ctx, query, eventlog.MaxBatch, func(batch []eventlog.Message) error {
		// A process that was suspended can get here before its watchdog timer fires.
		if err := s.Ready(); err != nil {
			return err
		}
		alive()
		s.currentAt.Store(new(time.Now()))
		if len(batch) > 0 {
			changes := s.decodeAll(batch)
			s.mirror.change(func() {
				apply(s.mirror.table, changes)
				s.mirror.position = batch[len(batch)-1].Sequence
			})
		}
		return nil
	})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// watchdog returns a context that is cancelled when alive has not been called for Options.CutOff.
func (s *Store) watchdog(parent context.Context) (ctx context.Context, alive, stop func()) {
	ctx, cancel := context.WithCancelCause(parent)
	timer := time.AfterFunc(s.cutOff, func() { cancel(errCutOff) })
	return ctx, func() { timer.Reset(s.cutOff) }, func() { timer.Stop(); cancel(nil) }
}

// change is one message of the bucket. If both session and deniedAt are zero, the key was removed or its value
// cannot be read.
type change struct {
	id      string
	session *packed
	// deniedAt is the revision of a denylist entry.
	deniedAt uint64
}

func (s *Store) decodeAll(batch []eventlog.Message) []change {
	changes := make([]change, len(batch))
	var unreadable error
	for i, msg := range batch {
		changes[i].id = idIn(msg.Subject)
		if string(msg.Data) == denylistValue {
			changes[i].deniedAt = msg.Sequence
		}
		if changes[i].deniedAt != 0 || len(msg.Data) == 0 {
			continue
		}
		if x, _, err := decode(strings.TrimPrefix(msg.Subject, subjectPrefix), msg.Data, msg.Sequence); err != nil {
			unreadable = err
		} else {
			changes[i].session = new(pack(x))
		}
	}
	if unreadable != nil {
		s.logger.Error("sessions that cannot be read are refused", "error", unreadable)
	}
	return changes
}

func idIn(subject string) string { return subject[strings.LastIndexByte(subject, '.')+1:] }

func apply(t *table, changes []change) {
	for _, c := range changes {
		switch id := keyOf(c.id); {
		case c.session != nil:
			t.put(*c.session)
		case c.deniedAt != 0:
			t.denylist[id] = c.deniedAt
		default:
			t.remove(c.id)
			delete(t.denylist, id)
		}
	}
}
