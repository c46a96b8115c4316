package projection

import (
	bolt "go.etcd.io/bbolt"
)

// copyChunk bounds the bytes of one transaction of a copy, and so its memory.
const copyChunk = 4 << 20

// copyFrom fills a scratch file with the live data of a file that may be written meanwhile.
//
// bolt.Compact cannot do that. Values point into the source's memory map until they are committed, and it commits
// the last of them after its read has ended, when a writer may have reused their pages.
func (s *store) copyFrom(source *bolt.DB) error {
	err := source.View(func(from *bolt.Tx) error {
		c := &copier{to: s.db}
		defer c.rollback()
		err := from.ForEach(func(name []byte, bucket *bolt.Bucket) error { return c.copyBucket([][]byte{name}, bucket) })
		if err != nil {
			return err
		}
		return c.commit()
	})
	if err != nil {
		return err
	}
	return s.write(func(w *writer) (err error) {
		w.state, err = readState(w.tx)
		w.state.DirtySince, w.state.ScrubDue = 0, false
		return err
	})
}

// copier writes buckets in transactions of about copyChunk.
type copier struct {
	to *bolt.DB
	// tx is nil between transactions, and size is what has been put in it.
	tx   *bolt.Tx
	size int
}

// copyBucket copies the bucket at a path of names, with the buckets in it.
func (c *copier) copyBucket(path [][]byte, from *bolt.Bucket) error {
	if _, err := c.open(path); err != nil {
		return err
	}
	return from.ForEach(func(k, v []byte) error {
		if v == nil {
			return c.copyBucket(append(path, k), from.Bucket(k))
		}
		to, err := c.open(path)
		if err != nil {
			return err
		}
		if err := to.Put(k, v); err != nil {
			return err
		}
		if c.size += len(k) + len(v); c.size >= copyChunk {
			return c.commit()
		}
		return nil
	})
}

// open returns the copy's bucket at a path. It begins a transaction and creates the bucket if need be.
func (c *copier) open(path [][]byte) (bucket *bolt.Bucket, err error) {
	if c.tx == nil {
		if c.tx, err = c.to.Begin(true); err != nil {
			return nil, err
		}
	}
	bucket = c.tx.Cursor().Bucket()
	for _, name := range path {
		if bucket, err = bucket.CreateBucketIfNotExists(name); err != nil {
			return nil, err
		}
	}
	// Keys come in order, so full pages are never split again.
	bucket.FillPercent = 1
	return bucket, nil
}

func (c *copier) commit() error {
	tx := c.tx
	if c.tx, c.size = nil, 0; tx == nil {
		return nil
	}
	return tx.Commit()
}

func (c *copier) rollback() {
	if c.tx != nil {
		_ = c.tx.Rollback() // It fails only for a transaction that has ended.
	}
}
