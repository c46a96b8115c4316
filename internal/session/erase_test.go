package session

import (
	"errors"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/events"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
)

func TestEraseRemovesAUsersRecordsThatCannotBeRead(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	x, _ := r.start("acme")
	_, kept := r.start("acme")
	keys := []string{key(x.UserID, x.ID)}
	for _, value := range []string{"{", `{"format": 99}`, `{"format": 1}`, `{"format": 1, "organization": "acme"}`} {
		keys = append(keys, key(x.UserID, user.NewID()))
		_, err := r.bucket.kv.PutString(t.Context(), keys[len(keys)-1], value)
		testkit.Must(t, err)
	}
	r.stop()
	loaded := run(t, r.options)
	loaded.expect(1, kept...)
	loaded.stop()

	testkit.Must(t, Erase(t.Context(), r.options.Log, "acme", x.UserID))
	for i, key := range keys {
		if _, err := r.bucket.kv.Get(t.Context(), key); !errors.Is(err, jetstream.ErrKeyNotFound) {
			t.Errorf("record %d is still stored (%v)", i, err)
		}
	}
	run(t, r.options).expect(1, kept...)
	if ends := r.records(events.SessionEnded{}); len(ends) != 1 {
		t.Errorf("ends: %+v", ends)
	}
}

func TestASessionWhoseRecordIsDamagedGivesNoAccess(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	for _, value := range []string{"{", `{"format": 1}`} {
		x, cookies := r.start("acme")
		_, err := r.bucket.kv.PutString(t.Context(), key(x.UserID, x.ID), value)
		testkit.Must(t, err)
		testkit.Must(t, r.Sync(t.Context()))
		r.expect(0, cookies...)
		if _, err := r.Read(t.Context(), x.UserID, x.ID); !errors.Is(err, ErrDamaged) {
			t.Errorf("reading %s: %v", value, err)
		}
	}
}
