package projection

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/retry"
)

// Replacing the file
//
// A replay and a compaction both build a scratch file while the live file goes
// on answering queries and applying facts. The scratch file then catches up
// from the log in two steps: most of the way without a lock, and the rest while
// new facts are held back. Only then is it renamed over the live file, so no
// query ever sees an older state than the one before it.

// pauseLimit bounds how long new facts wait while a file is exchanged or compared.
const pauseLimit = 3 * time.Second

// Replay rebuilds the projection from the log beside the live file, and then exchanges the two.
// Queries are answered throughout. progress may be nil.
func (p *Projection) Replay(ctx context.Context, progress Progress) error {
	if err := p.Ready(); err != nil {
		return err
	}
	return p.rebuild(ctx, progress, func(next *store) error {
		if len(next.ledger.Presumed()) == 0 {
			return nil
		}
		// The log cannot prove that these gaps are erasures. Compare with the live
		// file before it is discarded.
		if err := p.WaitFor(ctx, next.state.Checkpoint); err != nil {
			return err
		}
		_, err := p.differences(ctx, next)
		return err
	})
}

// rebuild replays the whole log, and makes the result the live file unless check objects.
func (p *Projection) rebuild(ctx context.Context, progress Progress, check func(next *store) error) error {
	return p.withScratch(ctx, func(next *store) error {
		last, err := p.Log.End(ctx)
		if err != nil {
			return err
		}
		if err := next.fill(ctx, p.Log, eventlog.Query{Through: last}, progress); err != nil {
			return err
		}
		if err := check(next); err != nil {
			return err
		}
		return p.adopt(ctx, next)
	})
}

// Scrub makes sure that the projection's file holds nothing of any user who was
// deleted at or before a sequence. bbolt leaves old data in its free pages, so
// Scrub copies the live data to a new file.
func (p *Projection) Scrub(ctx context.Context, through uint64) error {
	if err := p.WaitFor(ctx, through); err != nil {
		return err
	}
	return p.withScratch(ctx, func(next *store) error {
		p.writing.Lock()
		live, dirtySince := p.store.db, p.store.state.DirtySince
		p.writing.Unlock()
		if dirtySince == 0 || dirtySince > through {
			return nil
		}
		if err := next.copyFrom(live); err != nil {
			return fmt.Errorf("compact the projection: %w", err)
		}
		return p.adopt(ctx, next)
	})
}

// scrubWhenDue compacts the file for erasures that were completed while this
// process was not running.
func (p *Projection) scrubWhenDue(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.scrubDue:
		}
		for ctx.Err() == nil && p.state().ScrubDue {
			if err := p.Scrub(ctx, p.Checkpoint()); err != nil && ctx.Err() == nil {
				p.Logger.Error("erased users are still in the projection's free pages", "error", err)
				retry.Sleep(ctx, 10*time.Second)
			}
		}
	}
}

// exclusively runs work while no other scratch file is being built and no flush
// is running.
func (p *Projection) exclusively(ctx context.Context, work func() error) error {
	select {
	case p.building <- struct{}{}:
		defer func() { <-p.building }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// withScratch calls work with an empty scratch file, and removes the file
// afterwards. Meanwhile no index entries are deferred, so the live file is
// complete.
func (p *Projection) withScratch(ctx context.Context, work func(*store) error) error {
	return p.exclusively(ctx, func() error {
		p.wholeIndex.Store(true)
		defer p.wholeIndex.Store(false)
		if err := p.flush(ctx); err != nil {
			return err
		}
		scratch, err := scratchStore(p.Dir, p.Log.ID())
		if err != nil {
			return err
		}
		defer scratch.discard()
		return work(scratch)
	})
}

// bringLevel brings next up to the live file's checkpoint, and calls then while
// new facts are held back. It does most of the catching up before that pause.
func (p *Projection) bringLevel(ctx context.Context, next *store, then func() error) error {
	if err := next.fill(ctx, p.Log, eventlog.Query{Through: p.Checkpoint()}, nil); err != nil {
		return err
	}
	if err := next.db.Sync(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, pauseLimit)
	defer cancel()
	p.writing.Lock()
	defer p.writing.Unlock()
	if err := next.fill(ctx, p.Log, eventlog.Query{Through: p.Checkpoint()}, nil); err != nil {
		return err
	}
	// If the log has lost its newest events, fill stops early without seeing a
	// gap.
	if next.state.Checkpoint < p.Checkpoint() {
		if last, err := p.Log.End(ctx); err != nil || last < p.Checkpoint() {
			return cmp.Or(err, checkCheckpoint(ctx, p.Log, p.store.state, last))
		}
	}
	// If the live file was truncated, a copy of it would look sound but lack
	// data.
	if err := p.store.intact(); err != nil {
		return err
	}
	return then()
}

// adopt makes next the live file. It is never behind the old one, so no query goes back in time.
func (p *Projection) adopt(ctx context.Context, next *store) error {
	return p.bringLevel(ctx, next, func() error {
		if next.state.Checkpoint > p.Checkpoint() {
			if err := p.reportAll(ctx, newReader(next)); err != nil {
				return err
			}
		}
		if err := errors.Join(next.db.Sync(), next.db.Close()); err != nil {
			return err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		// Some systems cannot rename over an open file, so close it first. If the
		// rename fails, the old file is opened again.
		moved := errors.Join(p.store.db.Close(), os.Rename(next.path, p.store.path))
		p.store.closed = true
		return errors.Join(moved, p.reopen())
	})
}

// reopen opens the live file after an exchange. The caller holds writing and mu.
func (p *Projection) reopen() error {
	// Opening a file that is gone would make an empty one, and queries would go back in time.
	if _, err := os.Stat(p.store.path); errors.Is(err, os.ErrNotExist) {
		return errCutShort
	}
	reopened, err := openStore(p.store.path, p.Log.ID())
	if err != nil {
		p.health.Store(&health{fault: fmt.Errorf("the projection has stopped: %w", err)})
		return err
	}
	p.store = reopened
	p.cache.reset()
	p.announce()
	return nil
}

// ensureOpen opens the live file if reopen failed, as it does while the process
// is out of file descriptors.
func (p *Projection) ensureOpen() error {
	p.writing.Lock()
	defer p.writing.Unlock()
	if !p.store.closed {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.reopen()
}
