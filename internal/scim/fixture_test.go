package scim_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/provision/provisiontest"
	"example.com/idsync/internal/scim"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/testkit/contract"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

const (
	coreUser   = "urn:ietf:params:scim:schemas:core:2.0:User"
	enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
)

// In acme a sign-in may do nothing and a delete disables. In globex a delete deletes.
var properties = configtest.Provider("entra", "https://entra.example") + configtest.Provider("okta", "https://okta.example") + `
intershop.authentication.acme.identityproviders=entra,okta
intershop.authentication.acme.selfAdministrationPolicy=NONE
intershop.authentication.globex.identityproviders=entra,okta
intershop.authentication.globex.selfAdministrationPolicy=CREATE,UPDATE,DELETE
idsync.organization.acme.scim.entra.token=` + tokenOf("acme", "entra") + `
idsync.organization.acme.scim.okta.token=` + tokenOf("acme", "okta") + `
idsync.organization.globex.scim.entra.token=` + tokenOf("globex", "entra") + "\n"

func tokenOf(org, provider string) string {
	return "a-long-enough-test-token-for-" + org + "-" + provider
}

// site is the SCIM service on a real log, projection and provisioner.
type site struct {
	*provisiontest.Stack
	tb  testing.TB
	url string
}

func start(tb testing.TB, more ...string) *site {
	tb.Helper()
	cfg := configtest.Live(tb, properties+strings.Join(more, "\n"))
	stack, mux := provisiontest.Start(tb, cfg), http.NewServeMux()
	scim.New(scim.Options{Config: cfg, Users: stack.Users, Provisioner: stack.Client}).Register(mux)
	server := httptest.NewServer(contract.Handler(tb, web.Trace(slog.New(slog.DiscardHandler), mux)))
	tb.Cleanup(server.Close)
	return &site{stack, tb, server.URL}
}

func (s *site) as(org, provider string) client { return newClient(s.tb, s.url, org, provider) }

func (s *site) user(org, id string) *user.User {
	s.tb.Helper()
	u, err := s.Users.User(org, id)
	testkit.Must(s.tb, err)
	return u
}

// facts is how many facts there have been.
func (s *site) facts() uint64 {
	s.tb.Helper()
	last, err := s.Log.Last(s.tb.Context(), events.Users)
	testkit.Must(s.tb, err)
	return last
}

// client is a provider's SCIM client.
type client struct {
	tb          testing.TB
	base, token string
	browser     *testkit.Browser
}

func newClient(tb testing.TB, address, org, provider string) client {
	tb.Helper()
	return client{tb, address + "/scim/v2/" + org + "/" + provider, tokenOf(org, provider), testkit.NewBrowser(tb)}
}

// in returns the client for use in a subtest.
func (c client) in(tb testing.TB) client {
	tb.Helper()
	c.tb, c.browser = tb, testkit.NewBrowser(tb)
	return c
}

func (c client) send(method, path, body string) reply {
	c.tb.Helper()
	page := c.browser.Send(method, c.base+path, http.Header{
		"Authorization": {"Bearer " + c.token},
		"Accept":        {"application/scim+json"},
		"Content-Type":  {"application/scim+json; charset=utf-8"},
	}, body)
	r := reply{Page: page, tb: c.tb, request: method + " " + path}
	if page.Body != "" {
		testkit.Must(c.tb, json.Unmarshal([]byte(page.Body), &r.json))
	}
	return r
}

func (c client) get(path string) reply {
	c.tb.Helper()
	return c.send(http.MethodGet, path, "")
}

func (c client) delete(path string) reply {
	c.tb.Helper()
	return c.send(http.MethodDelete, path, "")
}

func (c client) find(endpoint, filter string) reply {
	c.tb.Helper()
	return c.get(endpoint + "?filter=" + url.QueryEscape(filter))
}

// patch takes the operations as a format.
func (c client) patch(path, operations string, args ...any) reply {
	c.tb.Helper()
	return c.send(http.MethodPatch, path,
		`{"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": [`+fmt.Sprintf(operations, args...)+`]}`)
}

// create returns the id of a new resource, whose body it takes as a format.
func (c client) create(endpoint, body string, args ...any) string {
	c.tb.Helper()
	id, _ := c.send(http.MethodPost, endpoint, fmt.Sprintf(body, args...)).is(http.StatusCreated).json["id"].(string)
	return id
}

// push creates a user whose externalId is "id-" and the name.
func (c client) push(name string) string {
	c.tb.Helper()
	return c.create("/Users", `{"userName": %q, "externalId": %q}`, name, "id-"+name)
}

func (c client) group(name string, members ...string) string {
	c.tb.Helper()
	return c.create("/Groups", `{"displayName": %q, "members": %s}`, name, memberList(members...))
}

func memberList(ids ...string) string {
	entries := make([]string, len(ids))
	for i, id := range ids {
		entries[i] = fmt.Sprintf(`{"value":%q}`, id)
	}
	return "[" + strings.Join(entries, ",") + "]"
}

func (c client) wantMembers(group string, ids ...string) {
	c.tb.Helper()
	c.get("/Groups/"+group).is(http.StatusOK).has(`{"members": %s}`, memberList(slices.Sorted(slices.Values(ids))...))
}

func same[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		tb.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
