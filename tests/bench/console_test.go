//go:build bench && linux

package bench

import (
	"math/rand/v2"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/idsync/internal/testkit"
)

// showConsole opens pages about people who are picked at random, in this directory and a small one by turns.
func (d *directory) showConsole(b *testing.B) {
	b.Helper()
	small, count := importDirectory(b, everyWrite, scaled(10_000)), scaled(1_000)
	userPage := regexp.MustCompile(`/organizations/` + org + `/users/[\w-]+`)
	both, works := [...]*directory{small, d}, [...]string{"The console's overview, " + d.size(), "  a look-up by login", "  a user's page", "  their timeline"}
	var took [len(both)][len(works)]time.Duration
	var browsers [len(both)]*testkit.Browser
	for i, at := range both {
		browsers[i] = testkit.NewBrowser(b)
		// This first overview counts the past sign-ins, which later ones only add to.
		browsers[i].Open(strings.TrimSpace(at.serve.Command("console")))
	}
	for range count {
		for i, at := range both {
			open := func(work int, path, want string) (body string) {
				took[i][work] += timed(func() { body = browsers[i].Open(at.serve.AdminURL + "/console" + path).Body })
				if !strings.Contains(body, want) {
					b.Fatalf("%s lacks %q: %s", path, want, body)
				}
				return body
			}
			p := rand.N(person(at.users))
			open(0, "", text("<dd>%d</dd>", at.users))
			found := open(1, "/users?org="+org+"&q="+url.QueryEscape(p.login()), "exactly that login")
			open(2, userPage.FindString(found), p.subject())
			open(3, userPage.FindString(found)+"/timeline", p.subject())
		}
	}
	for work, name := range works {
		results.add(row{work: name, figure: millis(took[1][work] / time.Duration(count)), against: small.size(), baseline: millis(took[0][work] / time.Duration(count))})
	}
}
