package console_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"testing"

	"example.com/idsync/internal/admin"
	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc/oidctest"
	"example.com/idsync/internal/session/sessiontest"
	"example.com/idsync/internal/testkit"
)

// operator is a browser in the console of a site.
type operator struct {
	*testkit.Browser
	t    *testing.T
	site *sessiontest.Site
	// url is the console's.
	url string
}

func start(t *testing.T, properties string) *operator {
	t.Helper()
	t.Parallel()
	site := sessiontest.Start(t, properties)
	first := &operator{t: t, site: site, url: site.AdminURL + "/console"}
	return first.as(configtest.AdminToken)
}

func (o *operator) stranger() *operator {
	return &operator{testkit.NewBrowser(o.t), o.t, o.site, o.url}
}

func (o *operator) linkFor(token string) string {
	o.t.Helper()
	var link admin.Link
	header := http.Header{"Authorization": {"Bearer " + token}, "Idsync-Operator": {"pat"}}
	testkit.Must(o.t, json.Unmarshal([]byte(o.stranger().Send(http.MethodPost, o.site.AdminURL+"/admin/v1/console-links", header, "").Body), &link))
	return link.URL
}

// as returns a browser that has come in by a link of a token's.
func (o *operator) as(token string) *operator {
	o.t.Helper()
	next := o.stranger()
	next.want(next.Open(o.linkFor(token)), http.StatusOK, "Overview")
	return next
}

func (o *operator) newToken(request string) string {
	o.t.Helper()
	var token admin.Token
	testkit.Must(o.t, json.Unmarshal([]byte(o.site.Admin(http.MethodPost, "/admin/v1/tokens", request).Body), &token))
	return token.Secret
}

func (o *operator) want(p *testkit.Page, status int, texts ...string) *testkit.Page {
	o.t.Helper()
	for _, text := range append(texts, "") {
		if p.Status != status || !strings.Contains(p.Body, text) {
			_, content, _ := strings.Cut(p.Body, "<main")
			o.t.Fatalf("%s answered %d, want %d with %q:\n%s", p.URL, p.Status, status, text, content)
		}
	}
	return p
}

func (o *operator) page(path string, texts ...string) *testkit.Page {
	o.t.Helper()
	return o.want(o.Open(o.url+path), http.StatusOK, texts...)
}

func (o *operator) isLockedOut() bool {
	return o.NoRedirects().Open(o.url+"/users").Status != http.StatusOK
}

func TestALinkWorksOnceAndItsCookieEndsWithItsToken(t *testing.T) {
	o := start(t, "")
	link := o.linkFor(configtest.AdminToken)
	first, second := o.stranger(), o.stranger()
	first.want(first.Open(o.url), http.StatusUnauthorized, "idsync console")
	if in := first.want(first.Open(link), http.StatusOK, "pat"); in.URL.RawQuery != "" {
		t.Errorf("the code stays in the address %s", in.URL)
	}
	second.want(second.Open(strings.Replace(link, o.site.AdminURL, o.site.Replica().AdminURL, 1)), http.StatusGone, "used already")
	if first.Open(o.site.AdminURL+"/admin/v1/status").Status != http.StatusUnauthorized || first.Open(o.site.URL+"/console").Status != http.StatusNotFound {
		t.Error("the cookie opens the API, or the public listener has the console")
	}

	inside := first.page("")
	second.Jar.SetCookies(inside.URL, first.Jar.Cookies(inside.URL))
	second.page("")
	if first.Click(inside, "Leave", nil); !second.isLockedOut() {
		t.Error("a copy of the cookie has outlasted leaving")
	}

	named := o.as(o.newToken(`{"name": "support"}`))
	o.site.Admin(http.MethodDelete, "/admin/v1/tokens/support", "")
	if o.newToken(`{"name": "support"}`); !named.isLockedOut() {
		t.Error("a cookie has outlasted its named token")
	}
	testkit.Must(t, o.site.Reload(o.site.Properties+"idsync.admin.token=another-admin-token-0123456789abcdef"))
	if !o.isLockedOut() {
		t.Error("a cookie has outlasted the configured token")
	}
}

// withTeam lets globex sign in to the console, on a host of its own.
func (o *operator) withTeam() {
	o.t.Helper()
	o.url = strings.Replace(o.url, "127.0.0.1", "localhost", 1)
	testkit.Must(o.t, o.site.Reload(o.site.Properties+"idsync.console.url="+o.url+
		"\nidsync.console.organization=globex\nidsync.console.admins=ops\nidsync.console.viewers=support"))
}

// member opens the console as someone of globex, and returns where that leads.
func (o *operator) member(sub string, groups ...string) (*operator, *testkit.Page) {
	o.site.Corp.SignInAs(oidctest.Claims{"sub": sub, "preferred_username": sub, "groups": groups})
	next := o.stranger()
	return next, next.Open(o.url)
}

func TestATeamSignsInThroughIdsyncAndIsNamedInEvents(t *testing.T) {
	o := start(t, "")
	o.withTeam()
	ada := o.site.SignIn("acme", "ada")
	olga, arrived := o.member("olga", "ops")
	olga.want(arrived, http.StatusOK, "Overview", "olga")
	disabled := olga.Click(olga.page("/organizations/acme/users/"+ada.ID), "Disable", nil)
	olga.want(olga.Click(disabled, "Timeline", nil), http.StatusOK, "a member of your team")
	olgaID := olga.Open(o.site.URL + "/auth?org=globex").Header.Get("X-Auth-Request-User")
	if feed := o.site.Admin(http.MethodGet, "/admin/v1/events?type=UserDisabled", "").Body; !strings.Contains(feed, `"user:`+olgaID+`"`) {
		t.Errorf("the event is %s", feed)
	}

	// An application that gets the session cookie cannot turn it into the console's.
	application := o.stranger()
	application.Jar.SetCookies(ada.Auth("").URL, olga.Jar.Cookies(ada.Auth("").URL))
	o.site.Corp.SignInAs(oidctest.Claims{"sub": "the application's own"})
	if application.Open(o.url); !application.isLockedOut() {
		t.Error("a copy of the session cookie opens the console")
	}

	outsider, refused := o.member("mallory", "staff")
	outsider.want(refused, http.StatusForbidden, "none of the groups", "Use another account")
	// Another organization's group of the same name does not count, nor does a token.
	o.site.Corp.Add(oidctest.Claims{"sub": "eve", "groups": []string{"ops"}})
	eve := &operator{o.site.SignIn("acme", "eve").Browser, t, o.site, o.url}
	eve.Header.Set("Authorization", "Bearer "+o.site.Corp.IDToken(oidctest.Claims{"sub": "olga"}))
	if !eve.isLockedOut() {
		t.Error("a user of acme is in the console")
	}

	o.member("olga", "support")
	olga.page("", "viewer")
	o.site.Operate("globex", olgaID, events.UserDisableRequested{})
	if !olga.isLockedOut() {
		t.Error("a disabled member is in the console")
	}
}

func TestAFormThatIsHeldBackDoesNotOutlastARevocation(t *testing.T) {
	o := start(t, "")
	named := o.as(o.newToken(`{"name": "support"}`))
	body, typing := io.Pipe()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, o.url+"/organizations", body)
	testkit.Must(t, err)
	// The server asks for the body only once it has let the visitor in.
	request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Expect": {"100-continue"}}
	request = request.WithContext(httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got100Continue: func() {
		o.site.Admin(http.MethodDelete, "/admin/v1/tokens/support", "")
		go func() { _, err := io.WriteString(typing, "key=late"); typing.CloseWithError(err) }()
	}}))
	answer, err := named.Do(request)
	testkit.Must(t, err)
	defer answer.Body.Close()
	o.want(o.Open(o.url+"/organizations/late"), http.StatusNotFound)
}

func TestNoFormWorksForAViewerAStrangerOrAnotherOrigin(t *testing.T) {
	o := start(t, "idsync.webhook.crm.url=http://127.0.0.1:1/\nidsync.webhook.crm.secret=whsec_"+configtest.SecretKey)
	ada, viewer := o.site.SignIn("acme", "ada"), o.as(o.newToken(`{"name": "dashboard", "readOnly": true}`))
	etag := o.site.Admin(http.MethodPut, "/admin/v1/organizations/umbrella", "{}").Header.Get("ETag")
	form := url.Values{"key": {"new"}, "version": {etag}, "document": {`{"color": "#112233"}`}, "login": {"bob"}}.Encode()
	user := "/organizations/acme/users/" + ada.ID
	before, err := o.site.Log.Last(t.Context(), events.Users)
	testkit.Must(t, err)
	for _, path := range []string{
		"/organizations", "/organizations/umbrella/edit", "/organizations/umbrella/save", "/organizations/umbrella/setup-link",
		"/organizations/umbrella/setup-link?revoke=true", "/organizations/acme/providers/corp/tests", "/organizations/acme/invite", "/organizations/acme/import",
		user + "/disable", user + "/enable", user + "/sign-out", user + "/delete", user + "/password-link", user + "/invitation", "/webhooks/crm",
	} {
		post := func(who *operator, name, value string) *testkit.Page {
			return who.Send(http.MethodPost, o.url+path, http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, name: {value}}, form)
		}
		o.want(post(viewer, "Sec-Fetch-Site", "same-origin"), http.StatusForbidden, "read-only")
		o.want(post(o.stranger(), "Sec-Fetch-Site", "same-origin"), http.StatusUnauthorized)
		o.want(post(o, "Sec-Fetch-Site", "same-site"), http.StatusForbidden, "another site")
		o.want(post(o, "Origin", o.site.URL), http.StatusForbidden, "another site")
	}
	if after, err := o.site.Log.Last(t.Context(), events.Users); err != nil || after != before || ada.Auth("").Status != http.StatusOK {
		t.Errorf("something has changed: %v", err)
	}
	for _, path := range []string{user, "/organizations", "/organizations/umbrella", "/organizations/acme", "/webhooks"} {
		if _, content, _ := strings.Cut(viewer.page(path).Body, "<main"); strings.Contains(content, "formaction") || strings.Contains(content, `method="post" action`) {
			t.Errorf("%s offers a viewer a form", path)
		}
	}
}
