package console_test

import (
	"bytes"
	"errors"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc/oidctest"
	"example.com/idsync/internal/testkit"
)

func TestAnEditShowsWhomItAffectsAndOverwritesNoOther(t *testing.T) {
	o := start(t, "")
	created := o.Click(o.page("/organizations"), "Create", url.Values{"key": {"umbrella"}, "name": {"<i>Umbrella</i>"}})
	o.want(created, http.StatusOK, "&lt;i&gt;Umbrella&lt;/i&gt;", "OrganizationCreated", "operator pat")
	o.want(o.Click(o.page("/organizations"), "Create", url.Values{"key": {"umbrella"}}), http.StatusPreconditionFailed, "already")
	o.site.Admin(http.MethodPatch, "/admin/v1/organizations/umbrella", `{"identityproviders": ["corp"]}`)
	o.site.Corp.Add(oidctest.Claims{"sub": "ada", "preferred_username": "ada"})
	ada := o.site.SignIn("umbrella", "ada")

	form := o.page("/organizations/umbrella/edit")
	o.want(o.Click(form, "Preview", url.Values{"logout": {"EXTERNAL"}}), http.StatusOK, "Nothing would change")
	o.want(o.Click(form, "Preview", url.Values{"logout": {"EXTERNAL"}, "rule": {"groups +"}}), http.StatusUnprocessableEntity, "/signInRule", "groups &#43;")
	o.want(o.Click(form, "Preview the document", url.Values{"document": {"{"}}), http.StatusBadRequest, "not JSON")
	stricter := o.want(o.Click(form, "Preview", url.Values{"logout": {"EXTERNAL"}, "policy": {"UPDATE"}}), http.StatusOK, "refused", ">ada<")
	stranding := o.want(o.Click(form, "Preview the document", url.Values{"document": {"{}"}}), http.StatusOK, "stranded", "no way to sign in")
	o.want(o.Click(stranding, "Save", nil), http.StatusConflict, "without a way to sign in")

	o.want(o.Click(stricter, "Save", nil), http.StatusOK, "in force", "/selfAdministrationPolicy")
	o.want(o.Click(stranding, "Save", url.Values{"confirm": {"strandUsers"}}), http.StatusPreconditionFailed)
	ada.Expect("", http.StatusOK)
	if inFiles := o.page("/organizations/acme", "properties files"); strings.Contains(inFiles.Body, "/edit") {
		t.Error("an organization of the files offers an edit")
	}
	o.want(o.Click(o.page("/organizations/acme"), "Test", nil), http.StatusOK, "waiting", "/login/test?ticket=")
}

func TestAUserIsFoundChangedAndShownAsTheyWere(t *testing.T) {
	o := start(t, "")
	o.site.Corp.Add(oidctest.Claims{"sub": "s1", "preferred_username": "ada", "family_name": "<script>Byron"})
	ada := o.site.SignIn("acme", "s1")
	o.site.Corp.Add(oidctest.Claims{"sub": "s1", "preferred_username": "ada", "family_name": "Lovelace"})
	o.site.SignIn("acme", "s1")
	o.page("/users?org=acme&q=AD", ada.ID)
	o.page("/users?org=globex&q=ada", "No user matches")
	profile := o.Click(o.page("/users?org=acme&q=ada", "exactly that login"), "ada", nil)
	o.want(profile, http.StatusOK, "<dd>Lovelace</dd>", "Last seen")
	timeline := o.want(o.Click(profile, "Timeline", nil), http.StatusOK, "<del>&lt;script&gt;Byron</del> <ins>Lovelace</ins>", "a sign-in at corp")

	moments := regexp.MustCompile(`href="/console([^"]+\?at=[^"]+)"`).FindAllStringSubmatch(timeline.Body, -1)
	o.page(html.UnescapeString(moments[1][1]), "<dd>&lt;script&gt;Byron</dd>", "Back to the present")
	o.page("/organizations/acme/users/"+ada.ID+"/timeline?at=2001-01-01T00:00", "No user at that time")

	o.want(o.Click(profile, "Sign out everywhere", nil), http.StatusOK, "not signed in anywhere")
	ada.Expect("", http.StatusUnauthorized)
	o.want(o.Click(o.Click(profile, "Disable", nil), "Enable", nil), http.StatusOK, "is enabled")
	o.want(o.Click(profile, "Timeline", nil), http.StatusOK, "UserDisabled")
	if gone := o.want(o.Click(o.Click(profile, "Delete", nil), "Delete and erase", nil), http.StatusOK, "Deleted user"); strings.Contains(gone.Body, "Lovelace") {
		t.Error("a deleted user's page has their name")
	}

	invited := o.Click(o.page("/organizations/acme/invite"), "Invite", url.Values{"email": {"grace@example.org"}})
	o.want(o.Click(o.want(invited, http.StatusOK, "/invitation?org=acme"), "Issue a new invitation", nil), http.StatusOK, "/invitation?org=acme")
}

func (o *operator) upload(mode, file, accept string) *testkit.Page {
	o.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", "users.csv")
	testkit.Must(o.t, err)
	_, err = io.WriteString(part, file)
	testkit.Must(o.t, errors.Join(err, form.WriteField("mode", mode), form.Close()))
	return o.Send(http.MethodPost, o.url+"/organizations/acme/import", http.Header{"Content-Type": {form.FormDataContentType()}, "Accept": {accept}}, body.String())
}

func TestAnImportWritesNothingUntilEveryRowIsGood(t *testing.T) {
	o := start(t, "")
	// The blank lines take the file past the limit of any other request.
	good := "\ufefflogin;subject\r\nada;s1\r\nbob;s2\r\n" + strings.Repeat("\r\n", 600_000)
	o.want(o.upload("check", good, "text/html"), http.StatusOK, "The dry run passed", "<dt>New</dt><dd>2</dd>")
	o.want(o.upload("import", good+"cleo;\r\n", "text/html"), http.StatusOK, "Nothing was written", "<td>600004</td>")
	o.want(o.upload("import", "\x00\x01\x02", "text/html"), http.StatusOK, "Nothing was written", "notice error")
	o.page("/users?org=acme", "has no user yet")

	o.want(o.upload("import", good, "application/x-ndjson"), http.StatusOK, "Checking", "Importing", "Imported")
	o.page("/users?org=acme", ">ada<", ">bob<")
}

func TestWhySomeoneCannotSignInTakesOneStep(t *testing.T) {
	o := start(t, `
intershop.authentication.initech.identityproviders=local
idsync.organization.acme.signInRule=subject != "outsider"
intershop.authentication.globex.selfAdministrationPolicy=UPDATE`)
	// failure signs someone in, and returns the request id on their error page.
	failure := func(org, sub string) string {
		o.site.Corp.Add(oidctest.Claims{"sub": sub, "preferred_username": sub, "email": sub + "@example.org"})
		return o.stranger().Open(o.site.URL + "/login?provider=corp&org=" + org + "&login_hint=" + sub).Header.Get("X-Request-Id")
	}
	explains := func(question string, texts ...string) {
		t.Helper()
		testkit.Eventually(t, question+" is explained by "+texts[0], func() bool { return strings.Contains(o.page("/why?q="+url.QueryEscape(question)).Body, texts[0]) })
		o.page("/why?q="+url.QueryEscape(question), texts...)
	}

	explains(failure("acme", "outsider"), "sign-in rule does not let them in")
	for _, question := range []string{strings.ToLower(failure("globex", "ben")), "ben", "BEN@example.org"} {
		explains(question, "they have no user", "Invite them", "ben in")
	}
	failure("acme", "ada")
	ada := o.site.SignIn("acme", "ada")
	explains("ada", "Nothing here keeps them out")
	o.site.Operate("acme", ada.ID, events.UserDisableRequested{})
	blocked := failure("acme", "ada")
	for _, question := range []string{"Request ID\n" + blocked + "\nError code disabled", "ada", "ada@example.org"} {
		explains(question, blocked+"</code>", "The user is disabled", ada.ID)
	}
	o.page("", "<dd>3</dd>", "/console/why?q="+blocked)

	o.site.Admin(http.MethodPost, "/admin/v1/organizations/initech/users", `{"login": "dana", "provider": "local", "password": "four unrelated plain words"}`)
	o.Click(o.Open(o.site.URL+"/login?org=initech"), "Sign in", url.Values{"login": {"dana"}, "password": {"wrong"}})
	explains("dana", "The password was wrong")
	o.site.Corp.Fail(oidctest.Token, http.StatusUnauthorized, "invalid_client")
	explains(failure("acme", "cleo"), "Often its secret has expired", "invalid_client")
	o.page("", "Needs your attention", "provider corp is misconfigured")
	explains(o.Open(o.site.URL+"/login?app=nowhere").Header.Get("X-Request-Id"), "an application that is not configured")
	explains("nobody", "No user has this login")

	o.site.Operate("acme", ada.ID, events.UserDeletionRequested{})
	if p := o.page("/why?q="+blocked, "has been deleted"); strings.Contains(p.Body, ">ada") {
		t.Error("a deleted user is still named")
	}
}

func TestEventsAreFilteredAndAWebhookIsRetriedAndSkipped(t *testing.T) {
	var attempts atomic.Int32
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		attempts.Add(1)
		w.WriteHeader(http.StatusGone)
	}))
	t.Cleanup(receiver.Close)
	o := start(t, "idsync.webhook.crm.url="+receiver.URL+"\nidsync.webhook.crm.secret=whsec_"+configtest.SecretKey)
	ada := o.site.SignIn("acme", "ada")
	if p := o.page("/events?org=acme&type=UserCreated", ada.ID); strings.Contains(p.Body, "<strong>SessionStarted") {
		t.Error("the filter lets other types through")
	}
	o.page("/events", "<strong>UserAuthenticated")
	o.page("/events?org=globex", "no such event")

	var stopped *testkit.Page
	testkit.Eventually(t, "the webhook stops", func() bool { stopped = o.page("/webhooks"); return strings.Contains(stopped.Body, "Skip event") })
	o.Click(stopped, "Try again now", nil)
	testkit.Eventually(t, "it is tried again and stops", func() bool {
		return attempts.Load() == 2 && strings.Contains(o.page("/webhooks").Body, "until you try again")
	})
	o.want(o.Click(stopped, "Skip event", nil), http.StatusOK, "is skipped")
	o.want(o.Click(stopped, "Skip event", nil), http.StatusConflict, "nothing was skipped")
}
