package provision_test

import (
	"testing"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
)

var providers = configtest.Provider("corp", "https://corp.example") + configtest.Provider("partner", "https://partner.example") + `
intershop.authentication.acme.identityproviders=corp,partner,local
intershop.authentication.other.identityproviders=corp
`

func policy(list string) string {
	return "intershop.authentication.acme.selfAdministrationPolicy=" + list + "\n"
}

// world decides requests one after another, with no broker.
type world struct {
	t     *testing.T
	cfg   *config.Config
	users *projection.Draft
}

func newWorld(t *testing.T, properties string) *world {
	t.Helper()
	empty, err := projection.NewSnapshot(t.TempDir())
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, empty.Close()) })
	w := &world{t: t, users: empty.Draft()}
	w.configure(properties)
	return w
}

func (w *world) configure(properties string) { w.cfg = configtest.Parse(w.t, providers+properties) }

func request(organization string, by events.ActorKind, subject string, data events.Data) events.Event {
	return events.Origin{Organization: organization, Actor: events.Actor{Kind: by}}.New(subject, data)
}

func (w *world) decide(e events.Event) provision.Decision {
	w.t.Helper()
	d, err := provision.Decide(w.cfg, w.users, &e)
	testkit.Must(w.t, err)
	if d.Fact != nil {
		testkit.Must(w.t, w.users.Apply(new(request(e.Organization, e.Actor.Kind, d.Subject, d.Fact))))
	}
	return d
}

func (w *world) signIn(e events.UserAuthenticated) provision.Decision {
	w.t.Helper()
	return w.decide(request("acme", events.ByUser, "", e))
}

func (w *world) operate(subject string, data events.Data) provision.Decision {
	w.t.Helper()
	return w.decide(request("acme", events.ByOperator, subject, data))
}

// user returns the user that a decision is about, which must not be a refusal.
func (w *world) user(d provision.Decision) *user.User {
	w.t.Helper()
	u, err := w.users.User("acme", d.Subject)
	if err != nil || u == nil || d.Outcome == events.Refused {
		w.t.Fatalf("no user after %+v: %v", d, err)
	}
	return u
}

func (w *world) wantRefusal(d provision.Decision, reason events.Reason) {
	w.t.Helper()
	if d.Outcome != events.Refused || d.Reason != reason || d.Fact != nil {
		w.t.Errorf("got %+v, want the refusal %s", d, reason)
	}
}

// at is a sign-in of a subject at a provider, who would like the subject as their login.
func at(provider, subject string) events.UserAuthenticated {
	identity := user.Identity{Provider: provider, Subject: subject, Issuer: "https://" + provider + ".example"}
	return events.UserAuthenticated{Identity: identity, Method: events.MethodOIDC, Login: subject, Details: user.Details{Groups: []string{}}}
}
