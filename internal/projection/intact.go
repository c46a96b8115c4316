package projection

import (
	"errors"
	"fmt"
	"io"

	bolt "go.etcd.io/bbolt"
)

var errCutShort = errors.New(FileName + " was cut short while in use; start again to have it rebuilt")

// intact fails once the file is shorter than it was. bbolt would fault on a page that is gone, read
// zeros from one that is cut in two, and with its next write hide the gap.
func (s *store) intact() error {
	// Read first, since a write may grow both meanwhile.
	known := s.size.Load()
	// bbolt has no use for the offset, and unlike Stat this allocates nothing.
	size, err := s.file.Seek(0, io.SeekEnd)
	switch {
	case err != nil:
		return fmt.Errorf("measure %s: %w", FileName, err)
	case size < known:
		return errCutShort
	case size > known:
		s.size.CompareAndSwap(known, size)
	}
	return nil
}

// intact is that of the present file.
func (c *contents) intact() error {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.store.intact()
}

// guard runs a transaction by db.View or db.Update, and vouches for it only if the file was whole throughout.
func (s *store) guard(run func(func(*bolt.Tx) error) error, work func(*bolt.Tx) error) error {
	if err := s.intact(); err != nil {
		return err
	}
	err := run(work)
	if cut := s.intact(); cut != nil {
		return cut
	}
	return err
}
