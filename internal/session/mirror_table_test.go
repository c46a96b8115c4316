package session

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/idsync/internal/projection"
)

func newMirror() *mirror { return &mirror{table: newTable()} }

// fillIn gives every exported field below v a value of its own, so that a field which pack forgets is noticed.
func fillIn(t *testing.T, v reflect.Value, next *int64) {
	t.Helper()
	*next++
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1_800_000_000, *next).UTC()))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				fillIn(t, v.Field(i), next)
			}
		}
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case v.Kind() == reflect.Slice:
		v.Set(reflect.ValueOf([]string{"profile.email"}))
	case v.Kind() == reflect.String:
		v.SetString("text " + strconv.FormatInt(*next, 10))
	case v.CanInt():
		v.SetInt(*next)
	case v.CanUint():
		v.SetUint(uint64(*next))
	default:
		t.Fatalf("cannot fill in a %s", v.Type())
	}
}

func TestASessionComesOutOfTheMirrorAsItWentIn(t *testing.T) {
	t.Parallel()
	full := Session{revision: 7}
	fillIn(t, reflect.ValueOf(&full).Elem(), new(int64))
	for _, want := range []Session{full, {ID: "bare", revision: 1}} {
		m := newMirror()
		m.put(pack(&want))
		m.get(want.ID).SetIdentityHeaders(projection.IdentityHeaders{Text: "headers"})
		want.local = local{mirror: m, headers: projection.IdentityHeaders{Text: "headers"}}
		if got := m.get(want.ID); !reflect.DeepEqual(*got, want) {
			t.Errorf("got %+v\nwant %+v", *got, want)
		}
	}
}

func TestATimeThatDoesNotFitStaysOnItsSideOfThePresent(t *testing.T) {
	t.Parallel()
	far, past := instantOf(time.Now().AddDate(5000, 0, 0)).time(), instantOf(time.Time{}.AddDate(1, 0, 0)).time()
	if far.Year() < 2200 || past.Year() > 1700 || past.IsZero() {
		t.Errorf("the far future is %s, and the far past %s", far, past)
	}
}

func TestTheTableFindsWhatWasPutAndNotRemoved(t *testing.T) {
	t.Parallel()
	m, held, dice := newMirror(), map[string]Session{}, rand.New(rand.NewPCG(1, 2))
	// Few texts make long chains, and the empty one is among them.
	texts := []string{"", "a", "b", "c"}
	pick := func() string { return texts[dice.IntN(len(texts))] }
	for revision := range uint64(3000) {
		id := strconv.Itoa(dice.IntN(2 * pageSlots))
		if dice.IntN(4) == 0 {
			m.remove(id)
			delete(held, id)
		} else {
			held[id] = Session{ID: id, UserID: pick(), SubjectDigest: pick(), SIDDigest: pick(), revision: revision + 1}
			m.put(pack(new(held[id])))
			m.put(pack(&Session{ID: id, UserID: "outdated", revision: revision}))
		}
		index, text := userText+dice.IntN(indexes-1), pick()
		var got, want []string
		for _, x := range m.indexed(index, text, func(*Session) bool { return true }) {
			got = append(got, x.ID)
		}
		for id, x := range held {
			if has := [...]string{userText: x.UserID, subjectText: x.SubjectDigest, sidText: x.SIDDigest}[index]; has == text && text != "" {
				want = append(want, id)
			}
		}
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Fatalf("index %d has %v under %q, want %v", index, got, text, want)
		}
	}
	var all []string
	for x := range m.all {
		all = append(all, x.ID)
		m.remove(x.ID)
	}
	if slices.Sort(all); !slices.Equal(all, slices.Sorted(maps.Keys(held))) || len(m.pages) != 2 {
		t.Errorf("%d pages have %v", len(m.pages), all)
	}
	for index, first := range m.first {
		if len(first) > 0 {
			t.Errorf("index %d of an empty table keeps %v", index, first)
		}
	}
}

func TestIdsWithTheSameHashAreToldApart(t *testing.T) {
	t.Parallel()
	m, seen := newMirror(), map[uint32]string{}
	var first, second string
	// Among 32-bit hashes a pair turns up after about 80,000.
	for n := 0; first == ""; n++ {
		second = strconv.Itoa(n)
		first, seen[m.hash(second)] = seen[m.hash(second)], second
	}
	m.put(pack(&Session{ID: first, revision: 1}))
	if m.get(second) != nil {
		t.Fatal("an id leads to the session of another")
	}
	m.put(pack(&Session{ID: second, revision: 2}))
	if m.remove(first); m.get(first) != nil || m.get(second) == nil {
		t.Error("the wrong session was removed")
	}
}

func TestAnAssertionIsDroppedOnceItHasExpired(t *testing.T) {
	t.Parallel()
	m, now := newMirror(), time.Now()
	m.put(pack(&Session{ID: "idle", revision: 1}))
	m.get("idle").SetIdentityHeaders(projection.IdentityHeaders{Text: "ada", Passed: projection.Passed{Assertion: "signed", Until: now.Unix() + 1}})
	for i, want := range []string{"signed", ""} {
		m.dropExpiredAssertions(now.Add(time.Duration(i) * time.Second))
		if got := m.get("idle").IdentityHeaders(); got.Passed.Assertion != want || got.Text != "ada" {
			t.Errorf("after %d s the session has %+v", i, got)
		}
	}
}

func TestASlotsNextSessionInheritsNothing(t *testing.T) {
	t.Parallel()
	m := newMirror()
	m.put(pack(&Session{ID: "ended", revision: 1}))
	ended := m.get("ended")
	note := func() {
		ended.SetValidatedVersion(3)
		ended.SetIdentityHeaders(projection.IdentityHeaders{Text: "ada"})
	}
	note()
	m.remove("ended")
	m.put(pack(&Session{ID: "next", revision: 2}))
	note()
	if next := m.get("next"); next.ValidatedVersion() != 0 || next.IdentityHeaders().Text != "" {
		t.Errorf("the next session has %+v", next.local)
	}
}
