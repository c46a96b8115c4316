package events_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/idsync/internal/events"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
)

func TestACausedEventSurvivesJSON(t *testing.T) {
	origin := events.Origin{Organization: "acme", Actor: events.Actor{Kind: events.ByOperator, Name: "ops"}, CorrelationID: "r1"}
	request := events.Record{Event: origin.New("", events.UserDisableRequested{}), Sequence: 1 << 40}
	fact := request.Then("id", events.UserDisabled{User: user.User{ID: "id", Login: "ada"}, Changed: []string{"status"}})
	text, err := json.Marshal(fact)
	testkit.Must(t, err)
	for _, want := range []string{`"type":"idsync.UserDisabled.v1"`, `"correlationid":"r1"`, `"causationseq":"1099511627776"`, `"causationid":"` + request.ID} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
	var read events.Event
	testkit.Must(t, json.Unmarshal(text, &read))
	if diff := cmp.Diff(fact, read); diff != "" {
		t.Error(diff)
	}
}

func TestWhatALaterVersionAddsIsRead(t *testing.T) {
	var known, unknown events.Event
	testkit.Must(t, json.Unmarshal([]byte(`{"id":"1","type":"idsync.SessionStarted.v1","organization":"a","new":1,"data":{"session":"s","new":2}}`), &known))
	if known.Data != (events.SessionStarted{Session: "s"}) {
		t.Errorf("got %+v", known.Data)
	}
	testkit.Must(t, json.Unmarshal([]byte(`{"id":"1","type":"idsync.Later.v1","organization":"a","data":{"new":2}}`), &unknown))
	if text, err := json.Marshal(unknown); err != nil || !strings.Contains(string(text), `"idsync.Later.v1"`) || !strings.Contains(string(text), `{"new":2}`) {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestAnOrganizationIsOneTokenOfASubject(t *testing.T) {
	for organization, want := range map[string]string{
		"acme-shop_Business-Anonymous": "identity.users.acme-shop_Business-Anonymous.UserCreated",
		"a.b *>%":                      "identity.users.a%2Eb%20%2A%3E%25.UserCreated",
	} {
		if got := events.Users.Subject(organization, "UserCreated"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWhatWasWrittenCanBeRead(t *testing.T) {
	for name, tt := range map[string]struct{ written, read user.Details }{
		"groups that are unknown": {},
		"no groups":               {user.Details{Groups: []string{}}, user.Details{Groups: []string{}}},
		"names that are not UTF-8": {
			user.Details{Attributes: map[string]string{"a\xfe": "\xff", "a\xff": "\xff"}},
			user.Details{Attributes: map[string]string{"a\ufffd": "\ufffd"}},
		},
	} {
		text, err := json.Marshal(events.Origin{Organization: "acme"}.New("", events.UserAuthenticated{Details: tt.written}))
		testkit.Must(t, err)
		var read events.Event
		testkit.Must(t, json.Unmarshal(text, &read))
		if diff := cmp.Diff(events.UserAuthenticated{Details: tt.read}, read.Data); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestATypeIsFoundAsPeopleTypeIt(t *testing.T) {
	for typed, want := range map[string]events.Type{"UserCreated": "UserCreated", "idsync.usererased.v1": "UserErased", "UserCreate": "", "": ""} {
		if got, ok := events.TypeNamed(typed); got != want || ok != (want != "") {
			t.Errorf("%q gives %q, %t", typed, got, ok)
		}
	}
}
