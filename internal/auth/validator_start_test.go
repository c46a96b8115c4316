package auth_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/idsync/internal/auth"
	"example.com/idsync/internal/broker/eventlog/eventlogtest"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/provision/provisiontest"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
)

var withCorp = configtest.Provider("corp", "https://id.example.com") + `
intershop.authentication.acme.identityproviders=corp
`

// starting is a replica that has served a sign-in before its validator has begun to run.
type starting struct {
	*provisiontest.Stack
	live      *config.Live
	validator *auth.Validator
	session   *session.Session
}

func newStarting(t *testing.T) starting {
	t.Helper()
	live := configtest.Live(t, withCorp)
	stack := provisiontest.Start(t, live)
	keys, err := seal.NewKeyring(seal.NewKey())
	testkit.Must(t, err)
	sessions, err := session.Open(t.Context(), session.Options{Log: stack.Log, Keys: keys, Config: live})
	testkit.Must(t, err)
	testkit.Go(t, sessions.Run)
	validator := auth.NewValidator(auth.ValidatorOptions{Log: stack.Log, Users: stack.Users, Sessions: sessions, Config: live})

	corp := live.Get().Providers["corp"]
	origin := events.Origin{Organization: "acme", Actor: events.Actor{Kind: events.ByUser}}
	alice, err := stack.Client.Ask(t.Context(), origin.New("", events.UserAuthenticated{
		Identity: user.Identity{Provider: corp.Key, Issuer: corp.IssuerID(), Subject: "alice"}, Method: events.MethodOIDC, Login: "alice",
	}))
	testkit.Must(t, err)
	_, err = sessions.Start(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil),
		session.Grant{Organization: "acme", Provider: corp, User: alice.User, UserSequence: alice.Sequence})
	testkit.Must(t, err)
	return starting{Stack: stack, live: live, validator: validator, session: sessions.OfOrganization("acme")[0]}
}

// runEndsItBy makes no request, so only Run can end the session.
func (s starting) runEndsItBy(t *testing.T, want events.EndCause) {
	t.Helper()
	testkit.Go(t, s.validator.Run)
	var causes []events.EndCause
	testkit.Eventually(t, "the session has ended", func() bool {
		for _, r := range eventlogtest.Records(t, s.Log, events.Activity, events.LogoutRequested{}.Type(), events.SessionEnded{}.Type()) {
			switch data := r.Data.(type) {
			case events.LogoutRequested:
				causes = append(causes, data.Cause)
			case events.SessionEnded:
				causes = append(causes, data.Cause)
			}
		}
		return len(causes) > 0
	})
	if causes[0] != want {
		t.Errorf("the session ended by %s, want %s", causes[0], want)
	}
}

func TestABlockBeforeTheValidatorRunsEndsASessionThatARequestHasValidated(t *testing.T) {
	t.Parallel()
	s := newStarting(t)
	if u, cause, err := s.validator.Check(t.Context(), s.live.Get(), s.session); u == nil || s.session.ValidatedVersion() == 0 {
		t.Fatalf("the session was not validated: %q, %v", cause, err)
	}
	provisiontest.Operate(t, s.Client, "acme", s.session.UserID, events.UserDisableRequested{})
	s.runEndsItBy(t, events.EndedUserDisabled)
}

func TestAReloadBeforeTheValidatorRunsEndsTheSessionsOfWhatItRemoves(t *testing.T) {
	t.Parallel()
	s := newStarting(t)
	s.live.Set(configtest.Parse(t, withCorp+"intershop.authentication.acme.identityproviders=local"))
	s.runEndsItBy(t, events.EndedProviderRemoved)
}
