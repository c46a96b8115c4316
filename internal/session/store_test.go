package session

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/web"
)

func TestASessionExpiresWhenItsTimeIsUp(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	_, kept := r.start("acme")
	for i, c := range []struct {
		name  string
		age   func(*Record)
		cause events.EndCause
	}{
		{"idle", func(x *Record) { x.LastSeen = ago(time.Hour) }, events.EndedIdle},
		{"busy, but at the end of its life", func(x *Record) { x.ExpiresAt = ago(0) }, events.EndedExpired},
		{"older than a lifetime that has been shortened", func(x *Record) { x.CreatedAt = ago(8 * time.Hour) }, events.EndedExpired},
	} {
		x, cookies := r.start("acme")
		r.edit(x, c.age)
		r.expect(0, cookies...)
		testkit.Must(t, r.sweep(t.Context()))
		if ends := r.records(events.SessionEnded{}); len(ends) != i+1 || ends[i].Data.(events.SessionEnded).Cause != c.cause {
			t.Errorf("%s: %+v", c.name, ends)
		}
		if _, err := r.Read(t.Context(), x.UserID, x.ID); !errors.Is(err, ErrGone) {
			t.Errorf("%s: the session is still stored (%v)", c.name, err)
		}
	}
	r.expect(1, kept...)
	if asked := r.records(events.LogoutRequested{}); len(asked) != 0 {
		t.Errorf("an expiry asked for a logout: %+v", asked)
	}
}

func TestUseIsWrittenSeldomAndKeepsASessionAliveAcrossARestart(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	org := r.config.Get().Organizations["acme"]
	x, cookies := r.start("acme")
	for range 100 {
		r.Touch(x, org, time.Now())
	}
	testkit.Must(t, r.sweep(t.Context()))
	if last, err := r.options.Log.Last(t.Context(), bucketStream); last != 1 || err != nil {
		t.Errorf("%d writes (%v)", last, err)
	}

	x = r.edit(x, func(x *Record) { x.LastSeen = ago(50 * time.Minute) })
	r.Touch(x, org, time.Now())
	testkit.Eventually(t, "the use is written", func() bool { return r.expect(1, cookies...)[0].LastSeen.After(ago(10 * time.Minute)) })
	r.stop()
	r.config.Set(configtest.Parse(t, properties+"idsync.organization.acme.sessionIdleTimeout=PT30M"))
	run(t, r.options).expect(1, cookies...)
}

func TestASessionEndsOnceOnAllReplicasWhateverIsInFlight(t *testing.T) {
	t.Parallel()
	first := newReplica(t, "")
	second := run(t, first.options)
	x, cookies := first.start("acme")
	stale := second.expect(1, cookies...)[0]
	stale.local.usedAt = time.Now().Add(time.Second).UnixNano()

	var racers sync.WaitGroup
	for _, r := range []*replica{first, second, first, second} {
		racers.Go(func() {
			if err := errors.Join(r.writeSeen(t.Context(), stale), r.End(t.Context(), byOperator, events.EndedByOperator, x), r.writeSeen(t.Context(), stale)); err != nil {
				t.Error(err)
			}
		})
	}
	racers.Wait()
	for _, r := range []*replica{first, second, run(t, first.options)} {
		r.expect(0, cookies...)
	}
	if asked := first.records(events.LogoutRequested{}); len(asked) != 1 || asked[0].Actor != byOperator.Actor {
		t.Errorf("logouts: %+v", asked)
	}
}

func TestTheSweepFinishesWhatACrashLeftOfALogout(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	x, cookies := r.start("acme")
	_, err := r.Close(t.Context(), byOperator, x)
	testkit.Must(t, err)
	r.expect(0, cookies...)

	r.edit(x, func(x *Record) { x.Ending.At = ago(24 * time.Hour) })
	testkit.Must(t, errors.Join(r.sweep(t.Context()), r.sweep(t.Context())))
	if asked := r.records(events.LogoutRequested{}); len(asked) != 1 {
		t.Errorf("logouts: %+v", asked)
	}

	r.edit(x, func(x *Record) { x.Ending.At = ago(maxEndedLife) })
	testkit.Must(t, r.sweep(t.Context()))
	if _, err := r.Read(t.Context(), x.UserID, x.ID); !errors.Is(err, ErrGone) || len(r.records(events.ProviderLogoutFailed{})) != 1 {
		t.Errorf("a logout that nobody took up is not given up (%v)", err)
	}
}

func TestUseMovesTheTokensToANewKey(t *testing.T) {
	t.Parallel()
	r, old, next := newReplica(t, ""), seal.NewKey(), seal.NewKey()
	r.options.Keys.Replace(keyring(t, old))
	used, cookies := r.start("acme")
	unused, _ := r.start("acme")

	r.options.Keys.Replace(keyring(t, next, old))
	r.Touch(used, nil, time.Now())
	testkit.Must(t, r.writeSeen(t.Context(), r.mirror.get(used.ID)))
	r.options.Keys.Replace(keyring(t, next))

	r.expect(1, cookies...)
	for x, want := range map[*Session]error{used: nil, unused: seal.ErrOpen} {
		stored, err := r.Read(t.Context(), x.UserID, x.ID)
		testkit.Must(t, err)
		if _, err := stored.Secrets(); !errors.Is(err, want) {
			t.Errorf("opening the tokens: %v, want %v", err, want)
		}
	}
}

func TestASessionThatCannotBeReadIsRefusedAndHarmsNoOther(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	_, kept := r.start("acme")
	for _, value := range []string{"{", `{"format": 99}`} {
		x, cookies := r.start("acme")
		_, err := r.bucket.kv.PutString(t.Context(), key(x.UserID, x.ID), value)
		testkit.Must(t, errors.Join(err, r.Sync(t.Context())))
		r.expect(0, cookies...)
	}
	run(t, r.options).expect(1, kept...)
}

func TestTokensPastTheLimitAreRefusedByName(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	g := grant(r.config.Get(), "acme")
	g.Identity.Claims["photo"] = strings.Repeat("a", 1<<20)
	_, err := r.Start(httptest.NewRecorder(), request(), g)
	if refusal, ok := errors.AsType[*web.Error](err); !ok || refusal.Status != http.StatusForbidden || !strings.Contains(refusal.Detail, "960 KiB") {
		t.Errorf("got %v", err)
	}
}

func TestEraseNeedsNoLoginServiceAndTakesOnlyThatUsersSessions(t *testing.T) {
	t.Parallel()
	r := newReplica(t, "")
	x, erased := r.start("acme")
	_, kept := r.start("acme")
	r.stop()
	for range 2 {
		testkit.Must(t, Erase(t.Context(), r.options.Log, "acme", x.UserID))
	}
	after := run(t, r.options)
	after.expect(0, erased...)
	after.expect(1, kept...)
	if ends := r.records(events.SessionEnded{}); len(ends) != 1 {
		t.Errorf("ends: %+v", ends)
	}
}

func TestDevicesAreNamedFromAFixedList(t *testing.T) {
	for agent, want := range map[string]string{
		"Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0": "Edge, Windows",
		"Mozilla/5.0 (Linux; Android 15) Chrome/140.0 Mobile Safari/537.36":  "Chrome, Android",
		"Mozilla/5.0 (iPhone; like Mac OS X) Version/18.0 Safari/604.1":      "Safari, iOS",
		"<script>alice</script>": "",
	} {
		if got := deviceOf(agent).String(); got != want {
			t.Errorf("%s: %q, want %q", agent, got, want)
		}
	}
}
