package auth_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/session/sessiontest"
	"example.com/idsync/internal/testkit"
)

const (
	shopSecret = "the-secret-of-the-shops-proxy-0123456789"
	wikiSecret = "the-secret-of-the-wikis-proxy-0123456789"
	asserting  = `
idsync.application.shop.assertion=true
idsync.application.shop.proxySecret=` + shopSecret + `
idsync.application.wiki.url=http://127.0.0.1:1/wiki/
idsync.application.wiki.assertion=true
idsync.application.wiki.proxySecret=` + wikiSecret + "\n"
)

// asProxy makes a check that must pass, with the secret of an application's proxy.
func asProxy(t *testing.T, v *sessiontest.Visitor, site, query, secret string) *testkit.Page {
	t.Helper()
	p := v.Send(http.MethodGet, site+"/auth?"+query, http.Header{"X-Idsync-Proxy-Secret": {secret}}, "")
	if p.Status != http.StatusOK {
		t.Fatalf("/auth?%s answered %d: %s", query, p.Status, p.Body)
	}
	return p
}

type asserted struct {
	Organization  string   `json:"organization"`
	Login         string   `json:"preferred_username"`
	Email         string   `json:"email"`
	EmailVerified bool     `json:"email_verified"`
	Groups        []string `json:"groups"`
	GroupsOmitted int      `json:"groups_omitted"`
}

// verifyAssertion does what the shop would, with the keys that one replica publishes now.
func verifyAssertion(t *testing.T, s *sessiontest.Site, keysFrom, assertion string) (token *gooidc.IDToken, who asserted, err error) {
	t.Helper()
	keys := gooidc.NewRemoteKeySet(t.Context(), keysFrom+"/.well-known/jwks.json")
	token, err = gooidc.NewVerifier(s.URL, keys, &gooidc.Config{ClientID: sessiontest.ShopURL, SupportedSigningAlgs: []string{gooidc.ES256}}).Verify(t.Context(), assertion)
	if err == nil {
		err = token.Claims(&who)
	}
	return token, who, err
}

func TestAnAssertionIsSignedOnceForEachVersionOfTheUser(t *testing.T) {
	t.Parallel()
	s := sessiontest.Start(t, asserting)
	replica := s.Replica()
	alice := joins(s, "alice", "staff", "größe, 1")
	first := identity(asProxy(t, alice, s.URL, "app=shop", shopSecret), "Assertion")

	token, who, err := verifyAssertion(t, s, replica.URL, first)
	testkit.Must(t, err)
	if token.Subject != alice.ID || token.Expiry.Sub(token.IssuedAt) != 5*time.Minute || who.Organization != "acme" ||
		who.Login != s.User("acme", alice.ID).Login || who.Email != "alice@example.com" || !who.EmailVerified || !slices.Contains(who.Groups, "größe, 1") {
		t.Errorf("the assertion says %+v of %+v", who, token)
	}
	byToken := bearer(s.Corp.IDToken(claims{"sub": "alice"}))
	byToken.Set("X-Idsync-Proxy-Secret", shopSecret)
	for _, again := range []*testkit.Page{
		asProxy(t, alice, s.URL, "app=shop", shopSecret), testkit.NewBrowser(t).Send(http.MethodGet, s.URL+"/auth?app=shop", byToken, ""),
	} {
		if identity(again, "Assertion") != first {
			t.Errorf("an unchanged user was signed for again: %v", again.Header)
		}
	}

	joins(s, "alice", "admins")
	_, who, err = verifyAssertion(t, s, s.URL, identity(asProxy(t, alice, s.URL, "app=shop", shopSecret), "Assertion"))
	if err != nil || !slices.Equal(who.Groups, []string{"admins"}) {
		t.Errorf("after a change the assertion says %+v, %v", who, err)
	}
}

func TestOnlyAnApplicationsOwnProxyGetsItsAssertion(t *testing.T) {
	t.Parallel()
	s := sessiontest.Start(t, asserting)
	alice := joins(s, "alice")
	// The cache has an assertion by now.
	asProxy(t, alice, s.URL, "app=shop", shopSecret)
	for _, c := range [][2]string{{"app=shop", ""}, {"app=shop", wikiSecret}, {"app=shop", shopSecret[1:]}, {"org=acme", shopSecret}} {
		if got := identity(asProxy(t, alice, s.URL, c[0], c[1]), "Assertion"); got != "" {
			t.Errorf("%s with the secret %q got an assertion", c[0], c[1])
		}
	}
	if logs := s.Logs.String(); strings.Count(logs, "must send X-Idsync-Proxy-Secret") != 1 || strings.Contains(logs, wikiSecret) {
		t.Errorf("the log has: %s", logs)
	}
	forWiki := identity(asProxy(t, alice, s.URL, "app=wiki", wikiSecret), "Assertion")
	if _, _, err := verifyAssertion(t, s, s.URL, forWiki); err == nil || !strings.Contains(err.Error(), "audience") {
		t.Errorf("the wiki's assertion gave %v at the shop", err)
	}
}

func TestAnAssertionCountsTheGroupsThatDoNotFit(t *testing.T) {
	t.Parallel()
	s := sessiontest.Start(t, asserting)
	var groups []string
	for i := range 400 {
		groups = append(groups, fmt.Sprintf("<group-%030d>", i))
	}
	assertion := identity(asProxy(t, joins(s, "alice", groups...), s.URL, "app=shop", shopSecret), "Assertion")
	_, who, err := verifyAssertion(t, s, s.URL, assertion)
	if err != nil || len(assertion) > 6<<10 || len(who.Groups) == 0 || len(who.Groups)+who.GroupsOmitted != len(groups) {
		t.Errorf("%d bytes have %d groups and omit %d: %v", len(assertion), len(who.Groups), who.GroupsOmitted, err)
	}
}

func TestSigningKeysRotateWithoutARefusedAssertion(t *testing.T) {
	t.Parallel()
	const oldKey, newKey = configtest.SecretKey, "ZmVkY2JhOTg3NjU0MzIxMGZlZGNiYTk4NzY1NDMyMTA="
	s := sessiontest.Start(t, asserting)
	replica := s.Replica()
	alice := joins(s, "alice")
	signedAt := func(site string) string {
		return identity(asProxy(t, alice, site, "app=shop", shopSecret), "Assertion")
	}
	first := signedAt(s.URL)
	sites := []string{s.URL, replica.URL}

	for _, keys := range []string{oldKey + "," + newKey, newKey + "," + oldKey, newKey} {
		for _, reload := range []func(string) error{s.Reload, replica.Reload} {
			testkit.Must(t, reload(s.Properties+"idsync.secretKey="+keys))
			for _, signer := range sites {
				for _, publisher := range sites {
					_, _, err := verifyAssertion(t, s, publisher, signedAt(signer))
					testkit.Must(t, err)
				}
			}
		}
	}
	if _, _, err := verifyAssertion(t, s, s.URL, first); err == nil {
		t.Error("a key that was removed is still published")
	}
}

func TestWhatASessionCarriesForOneApplicationServesNoOtherAndNoChangedUser(t *testing.T) {
	t.Parallel()
	s := sessiontest.Start(t, asserting+adminsOnly+`idsync.application.vault.url=http://127.0.0.1:1/vault/
idsync.application.vault.rule="owners" in user.groups`)
	alice := joins(s, "alice", "admins")
	// The first round caches the headers, the second a decision with them, and the third uses it.
	for range 3 {
		if got := identity(asProxy(t, alice, s.URL, "app=shop", ""), "Assertion"); got != "" {
			t.Error("a check without the secret got an assertion")
		}
		for _, c := range []struct {
			app, secret string
			forShop     bool
		}{{"shop", shopSecret, true}, {"wiki", wikiSecret, false}} {
			assertion := identity(asProxy(t, alice, s.URL, "app="+c.app, c.secret), "Assertion")
			if _, _, err := verifyAssertion(t, s, s.URL, assertion); assertion == "" || (err == nil) != c.forShop {
				t.Errorf("the shop says of the assertion for %s: %v", c.app, err)
			}
		}
		alice.Expect("app=vault", http.StatusForbidden)
	}
	joins(s, "alice", "staff")
	for range 3 {
		alice.Expect("app=shop", http.StatusForbidden)
	}
}
