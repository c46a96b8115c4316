//go:build interop

package interop

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/oidc/oidctest"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/testkit/chromium"
	"example.com/idsync/internal/testkit/dnstest"
	"example.com/idsync/tests/rig"
)

const (
	// markup is the organization's name, which every page must show as text.
	markup = `Umbrella <img src=x> & "Söhne"`
	// seriousFindings runs axe-core, once its source has been evaluated.
	seriousFindings = `axe.run().then(({violations}) => violations.filter(v => ["serious", "critical"].includes(v.impact))
		.map(v => v.id + " at " + v.nodes.map(node => node.target + " " + node.failureSummary)))`
)

// tour is Chromium at `idsync serve`, which begins with no organization.
type tour struct {
	*chromium.Tab
	t     *testing.T
	site  *rig.Site
	serve *rig.Service
	dns   *dnstest.Server
	// issuer is oidc-provider's, and axe the source of axe-core.
	issuer, axe string
}

func (v *tour) inspect(name, text string) {
	v.t.Helper()
	v.WaitFor(text)
	chromium.Run(v.Tab, "load axe-core", chromedp.Evaluate[chromedp.Void](v.axe))
	v.Inspect(name, text, seriousFindings)
}

func (v *tour) read(selector, property string) string {
	v.t.Helper()
	return chromium.Run(v.Tab, "read "+selector, chromedp.Evaluate[string](fmt.Sprintf(`document.querySelector(%q).%s`, selector, property)))
}

func (v *tour) console(path string) {
	v.t.Helper()
	v.Open(v.serve.AdminURL + "/console" + path)
}

func TestACustomerIsSetUpAndSupportedInChromium(t *testing.T) {
	axe, err := os.ReadFile("node_modules/axe-core/axe.min.js")
	if err != nil {
		t.Fatalf("run `npm ci --prefix tests/interop` first: %v", err)
	}
	v := &tour{t: t, axe: string(axe), dns: dnstest.Start(t), issuer: "http://" + strings.Replace(testkit.FreeAddr(t), "127.0.0.1", "localhost", 1)}
	settings := "idsync.setup.allowedNetworks=127.0.0.1\nidsync.setup.dnsServer=" + v.dns.Address + "\n"
	v.site = rig.NewSite(t, settings)
	v.serve = v.site.Serve()
	provider := rig.Run(t, nil, "node", "provider.js", v.issuer, marshal(t, []object{{
		"client_id": "umbrella", "client_secret": oidctest.ClientSecret, "grant_types": []string{"authorization_code", "refresh_token"},
		"redirect_uris": []string{v.site.URL + "/callback/umbrella-sso"},
	}}))
	testkit.Eventually(t, "the provider listens", func() bool { return strings.Contains(provider.Output.String(), "listening") })
	v.Tab = chromium.Start(t)

	link := v.createOrganization()
	v.connectProvider(link)
	v.findAndDisableUser()
	v.editOrganization()
	v.bringUsersIn()
	v.watchAFailingWebhook(settings)

	v.console("/organizations/umbrella")
	v.Click("Revoke it")
	v.Open(link)
	v.inspect("setup-revoked", "This set-up link does not work")
	v.console("/organizations/nobody")
	v.inspect("console-not-found", "There is no organization")
	v.Click("Leave")
	v.inspect("console-left", "idsync console")
}

func (v *tour) createOrganization() (setupLink string) {
	v.Open(strings.TrimSpace(v.serve.Command("console")))
	v.inspect("console-overview-empty", "Nobody has signed in")
	for page, text := range map[string]string{"users": "Name an organization", "events": "Show new events", "webhooks": "No webhook", "why": "Request ID"} {
		v.console("/" + page)
		v.inspect("console-"+page+"-empty", text)
	}
	v.Click("Organizations")
	v.inspect("console-organizations-empty", "There is no organization yet")
	v.Fill("name", markup)
	v.Fill("key", "um brella")
	v.Click("Create")
	v.inspect("console-organizations-failing", "Nothing was changed")
	v.Fill("key", "umbrella")
	v.Click("Create")
	v.Click("Issue a set-up link")
	v.inspect("console-organization-new", markup)
	return v.read("input.copy", "value")
}

func (v *tour) connectProvider(link string) {
	v.Open(link)
	v.inspect("setup-choose", markup)
	v.Click("Entra")
	v.inspect("setup-entra", "xms_edov")
	test := func(issuer string) {
		v.Open(link)
		v.Click("Another OpenID provider")
		v.Fill("issuer", issuer)
		v.Fill("client_id", "umbrella")
		v.Fill("secret", oidctest.ClientSecret)
		v.Click("Test the sign-in")
	}
	test("http://plain.example")
	v.inspect("setup-connect-failing", "These values cannot be used")
	test("https://127.0.0.2:1")
	v.inspect("setup-test-failing", "no public address")
	test(v.issuer)
	v.Fill("account", "ada")
	v.Click("Enter the provider")
	v.inspect("setup-test-passed", "ada@example.com")
	v.Click("Go live")
	v.inspect("setup-live", "Single sign-on is live")

	v.Fill("domain", "example.com")
	v.Click("Check and add")
	v.inspect("setup-domain-failing", "The record is not there")
	v.dns.SetText("_idsync.example.com", v.read("#domains dd:last-child", "innerText"))
	v.Click("Check and add")
	v.Click("Get a SCIM token")
	v.inspect("setup-scim", "Copy the token now")
}

func (v *tour) findAndDisableUser() {
	signIn := func() {
		v.Open(v.site.URL + "/login?prompt=login&org=ada@example.com")
		v.Fill("account", "ada")
		v.Click("Enter the provider")
	}
	signIn()
	v.WaitFor("Your account")
	v.console("/users")
	v.Fill("q", "ada@")
	v.Click("Search")
	v.Click("ada")
	v.inspect("console-user", "Last seen")
	v.Click("Disable")

	signIn()
	v.WaitFor("Request ID")
	request := v.read(".reference code", "innerText")
	v.console("/why")
	v.Fill("q", request)
	v.Click("Look up")
	v.inspect("console-why", "The user is disabled")
	v.Click("ada")
	v.Click("Enable")
	v.Click("Timeline")
	v.inspect("console-user-timeline", "UserDisabled")
	v.Click("UTC")
	v.inspect("console-user-past", "Back to the present")
	v.Click("Back to the present")
	v.Click("Delete")
	v.inspect("console-user-delete", "erased for good")
}

func (v *tour) editOrganization() {
	v.console("/organizations/umbrella/edit")
	v.Fill("rule", "groups +")
	v.Click("Preview")
	v.inspect("console-edit-failing", "/signInRule")
	v.Fill("rule", `subject != "<b>"`)
	v.Toggle("A first sign-in creates the user")
	v.Click("Preview")
	v.inspect("console-preview", "Who is affected")
	v.Click("Save")
	v.inspect("console-organization", "link:setup")
	v.Click("Test")
	v.inspect("console-test", "Sign in, in a new tab")
	v.console("/organizations")
	v.inspect("console-organizations", markup)
}

func (v *tour) bringUsersIn() {
	v.console("/organizations/umbrella/invite")
	v.inspect("console-invite", markup)
	v.Fill("email", "grace@example.com")
	v.Fill("lastName", "<script>alert(1)</script>")
	v.Click("Invite")
	v.inspect("console-user-invited", "<script>alert(1)</script>")

	// These buttons stay on the page.
	upload := func(rows string, mode string) {
		file := filepath.Join(v.t.TempDir(), "users.csv")
		testkit.Must(v.t, os.WriteFile(file, []byte("login,provider,displayName\n"+rows), 0o600))
		chromium.Run(v.Tab, "send the file", chromedp.Steps(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{file}), chromedp.Click(chromedp.CSS("[value="+mode+"]"))))
	}
	v.console("/organizations/umbrella/import")
	upload("bob,local,Bob\ncleo,<b>okta</b>,Cleo\n", "check")
	v.inspect("console-import-failing", "<b>okta</b>")
	var rows strings.Builder
	for i := range 60 {
		fmt.Fprintf(&rows, "person-%d,local,<i>Person %[1]d</i>\n", i)
	}
	upload(rows.String(), "import")
	v.inspect("console-import", "Imported")
	v.console("/users")
	v.inspect("console-users", "<i>Person 1</i>")
}

func (v *tour) watchAFailingWebhook(settings string) {
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusGone) }))
	defer receiver.Close()
	v.site.Configure(settings + "idsync.webhook.crm.url=" + receiver.URL + "\nidsync.webhook.crm.secret=whsec_" + configtest.SecretKey)
	v.serve.Signal(syscall.SIGHUP)
	testkit.Eventually(v.t, "the service has reloaded", func() bool { return strings.Contains(v.serve.Output.String(), "was reloaded") })

	v.console("/events")
	v.serve.Command("users", "disable", "--org", "umbrella", "person-1")
	v.inspect("console-events", "UserDisabled person-1 in umbrella")
	v.Click("Webhooks")
	v.inspect("console-webhooks-failing", "Skip event")
	testkit.Eventually(v.t, "the overview has the problem", func() bool { v.console(""); return strings.Contains(v.Text(), "Needs your attention") })
	v.inspect("console-overview-failing", "The user is disabled")
}
