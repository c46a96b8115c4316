package projection

import (
	"context"
	"fmt"
	"testing"

	"github.com/google/uuid"

	"example.com/idsync/internal/testkit"
)

func TestACopyIsWholeThoughItsSourceIsWrittenMeanwhile(t *testing.T) {
	t.Parallel()
	scratch := func() *store {
		s, err := scratchStore(t.TempDir(), "log")
		testkit.Must(t, err)
		t.Cleanup(s.discard)
		return s
	}
	// A scratch file is not synced, so its pages are freed and used again many times during one copy. The users
	// fill more than one copyChunk.
	source, ids := scratch(), make([]uuid.UUID, 7000)
	rewrite := func(ids ...uuid.UUID) error {
		return source.write(func(w *writer) error {
			w.state.Checkpoint++
			b, err := w.open(org)
			for i := 0; err == nil && i < len(ids); i++ {
				err = w.replace(b, b.users, ids[i][:], b.users.Get(ids[i][:]), fmt.Appendf(nil, "%0900d", w.state.Checkpoint))
			}
			return err
		})
	}
	for i := range ids {
		ids[i][0], ids[i][1] = byte(i>>8), byte(i)
	}
	testkit.Must(t, rewrite(ids...))
	defer testkit.Go(t, func(ctx context.Context) (err error) {
		for i := 0; err == nil && ctx.Err() == nil; i++ {
			err = rewrite(ids[i*7%len(ids)])
		}
		return err
	})()

	for range 10 {
		copied := scratch()
		testkit.Must(t, copied.copyFrom(source.db))
		testkit.Must(t, copied.db.View(checkEntries))
	}
}
