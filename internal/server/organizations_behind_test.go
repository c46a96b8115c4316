package server_test

import (
	"net/http"
	"testing"

	"example.com/idsync/internal/events"
	"example.com/idsync/internal/server/servertest"
	"example.com/idsync/internal/testkit"
)

func TestAReplicaThatMayBeBehindDoesNotSayThatAnOrganizationIsUnknown(t *testing.T) {
	t.Parallel()
	c := newCustomer(t, servertest.Start(t, ""), "umbrella")
	c.create("")
	replica, browser := c.Replica(), testkit.NewBrowser(t).NoRedirects()
	current := map[string]int{
		"/login?org=initech":                      http.StatusNotFound,
		"/login?org=ada@initech.example":          http.StatusNotFound,
		"/login?org=umbrella&provider=new":        http.StatusNotFound,
		"/login?org=umbrella&app=new":             http.StatusNotFound,
		"/invitation?org=initech&code=1":          http.StatusNotFound,
		"/api/v1/organizations/initech/providers": http.StatusNotFound,
		"/scim/v2/umbrella/umbrella-idp/Users":    http.StatusUnauthorized,
	}
	for path, want := range current {
		if got := browser.Open(replica.URL + path).Status; got != want {
			t.Errorf("with its broker, the replica answers %s with %d, want %d", path, got, want)
		}
	}
	c.Stop()
	for path := range current {
		if got := browser.Open(replica.URL + path).Status; got != http.StatusServiceUnavailable {
			t.Errorf("without its broker, the replica answers %s with %d", path, got)
		}
	}
	if got := browser.Open(replica.URL + "/login?org=umbrella").Status; got != http.StatusOK {
		t.Errorf("the sign-in of a known organization begins with %d", got)
	}
}

func TestACheckThatNamesSomethingUnknownIsUnavailableWhileTheProjectionIs(t *testing.T) {
	t.Parallel()
	s, browser := servertest.Start(t, ""), testkit.NewBrowser(t).NoRedirects()
	expect := func(want int) {
		t.Helper()
		for _, path := range []string{"/auth?org=initech", "/auth?app=new", "/auth/app/new/", "/api/v1/me?org=initech"} {
			if got := browser.Open(s.URL + path).Status; got != want {
				t.Errorf("%s answers %d, want %d", path, got, want)
			}
		}
	}
	expect(http.StatusForbidden)
	stream, err := s.Log.JetStream().Stream(t.Context(), string(events.Users))
	testkit.Must(t, err)
	unreadable, err := s.Log.JetStream().Publish(t.Context(), "identity.users.initech.UserCreated", []byte("unreadable"))
	testkit.Must(t, err)
	testkit.Eventually(t, "the projection stops", func() bool { return s.Users.Ready() != nil })
	expect(http.StatusServiceUnavailable)
	// Every event that a test leaves behind is checked against its schema.
	testkit.Must(t, stream.DeleteMsg(t.Context(), unreadable.Sequence))
}
