package fleet

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/eventlog"
)

const (
	leaseKey   = "lease"
	renewEvery = time.Second
	// lookEvery is the time between a standby's looks at the lease, and between tries to renew it.
	lookEvery = 200 * time.Millisecond
	// fitEvery is short so that a process which has just caught up does not keep sign-ins waiting.
	fitEvery = 10 * time.Millisecond
	// leaseTerm is how long a standby sees no renewal before it takes over.
	leaseTerm = 3 * time.Second
	// leaseGrace is how long the holder has to renew once the broker is back. It is short, since
	// a lost machine takes a node and a provisioner at once, and the election has taken long enough.
	leaseGrace = 500 * time.Millisecond
)

// Lead runs work whenever this process holds the lease, until ctx ends, and cancels it when
// another has taken over. The process competes only while fit returns true.
//
// The lease only saves work: for a moment two may believe that they hold it.
func (f *Fleet) Lead(ctx context.Context, fit func() bool, work func(context.Context)) error {
	l := &lease{Fleet: f}
	var stop func()
	for pause := time.Duration(0); eventlog.Pause(ctx, pause); {
		switch {
		case !fit():
			l.held, pause = false, fitEvery
		case l.contend(ctx):
			pause = renewEvery
		default:
			pause = lookEvery
		}
		switch {
		case l.held && stop == nil:
			f.logger.Info("this provisioner is active")
			stop = start(ctx, work)
		case !l.held && stop != nil:
			f.logger.Warn("this provisioner stands by")
			stop()
			stop = nil
		}
	}
	if stop != nil {
		stop()
		f.withdraw(ctx, leaseKey, jetstream.LastRevision(l.revision))
	}
	return nil
}

// start runs work until stop is called, which waits for it.
func start(ctx context.Context, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(ctx)
	}()
	return func() { cancel(); <-done }
}

// lease is what one process knows of it. It goes by revisions and its own clock, since clocks differ.
type lease struct {
	*Fleet
	held     bool
	revision uint64
	// due is when a standby takes over, unless revision has changed by then.
	due time.Time
	// interrupted is set while the broker is out of reach.
	interrupted bool
}

// contend renews the lease, or takes it if it is free, and reports whether it has. While the broker
// is out of reach nothing changes hands.
func (l *lease) contend(ctx context.Context) (written bool) {
	ctx, cancel := context.WithTimeout(ctx, renewEvery)
	defer cancel()
	entry, err := eventlog.Entry(ctx, l.bucket, leaseKey)
	if graced := time.Now().Add(leaseGrace); l.interrupted && graced.After(l.due) {
		l.due = graced
	}
	l.interrupted = err != nil
	var revision uint64
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		revision, err = l.bucket.Create(ctx, leaseKey, []byte(l.id))
	case err != nil:
	case string(entry.Value()) == l.id || entry.Revision() == l.revision && time.Now().After(l.due):
		revision, err = l.bucket.Update(ctx, leaseKey, []byte(l.id), entry.Revision())
	default:
		if l.held = false; entry.Revision() != l.revision {
			l.revision, l.due = entry.Revision(), time.Now().Add(leaseTerm)
		}
		return false
	}
	if err == nil {
		l.held, l.revision = true, revision
	}
	return err == nil
}
