//go:build bench && linux

package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/idsync/internal/config"
	configfiles "example.com/idsync/internal/config/properties"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/internal/user"
	"example.com/idsync/tests/rig"
)

const authPath = "/auth?org=" + org

// BenchmarkAuth asks a loginsvc about sessions and tokens that are picked at random. Each session has a user of its own.
func BenchmarkAuth(b *testing.B) {
	d, login, byCookie := loginWithSessions(b, scaled(100_000))
	byToken := make([]exchange, scaled(5_000))
	for p := range person(len(byToken)) {
		byToken[p] = get(authPath, "Authorization: Bearer "+d.corp.AccessToken(p.claims()), emailHeader(p.login()))
	}

	address := testkit.FreeAddr(b)
	empty := listening(b, address, []string{emptyHandlerVariable + "=" + address}, os.Args[0])
	cookie, emptyCookie := newLoad(b, login.Process, login.URL, byCookie), newLoad(b, empty, "http://"+address, unchecked(byCookie))
	bearer, emptyBearer := newLoad(b, login.Process, login.URL, byToken), newLoad(b, empty, "http://"+address, unchecked(byToken))
	loads := []*load{cookie, emptyCookie, bearer, emptyBearer}
	proxy := startPeer(b, d.corp)
	if proxy != nil {
		loads = append(loads, newLoad(b, proxy.Process, proxy.url, peerSessions(b, d.site, proxy)))
	}
	takeTurns(b, loads...)
	heap := peakHeap(b, login)
	plain := newLoad(b, login.Process, login.URL, forApplication(byCookie, "plain", "X-Auth-Request-User: "))
	signed := newLoad(b, login.Process, login.URL, forApplication(byCookie, "signed", "X-Auth-Request-Assertion: ey"))
	takeTurns(b, plain, signed)

	results.add(row{work: text("/auth by cookie, %d sessions", d.users), figure: cookie.rate(), against: "empty handler", baseline: emptyCookie.rate()})
	if proxy != nil {
		results.add(row{figure: cookie.rate(), against: proxy.name, baseline: loads[len(loads)-1].rate()})
	}
	results.add(
		row{work: "  the server's CPU time", figure: cookie.cpuEach(), against: "empty handler", baseline: emptyCookie.cpuEach()},
		row{work: "  peak heap", figure: mebibytes(heap)},
		row{work: "/auth with a rule and an assertion", figure: signed.rate(), against: "without them", baseline: plain.rate()},
		row{work: "  the server's CPU time", figure: signed.cpuEach(), against: "without them", baseline: plain.cpuEach()},
		row{work: "  peak heap, with an assertion for each session", figure: mebibytes(peakHeap(b, login))},
		row{work: text("/auth by bearer, %d tokens", len(byToken)), figure: bearer.rate(), against: "empty handler", baseline: emptyBearer.rate()},
		row{work: "  the server's CPU time", figure: bearer.cpuEach(), against: "empty handler", baseline: emptyBearer.cpuEach()},
	)
}

// BenchmarkSessions shows the memory that a million sessions take, each in use and with a user of its own.
func BenchmarkSessions(b *testing.B) {
	d, login, byCookie := loginWithSessions(b, scaled(1_000_000))
	cookie := newLoad(b, login.Process, login.URL, byCookie)
	// This is long enough for the heap to be collected several times.
	cookie.run(b, scaled(90*time.Second))
	results.add(
		row{work: text("/auth by cookie, %d sessions", d.users), figure: cookie.rate()},
		row{work: "  peak heap", figure: mebibytes(peakHeap(b, login))},
	)
}

// loginWithSessions starts a loginsvc, without a projection, on so many users with one session each. It returns a
// check for each session.
func loginWithSessions(b *testing.B, count int) (*directory, *rig.Service, []exchange) {
	b.Helper()
	// A check never reaches the broker, and without syncing the sessions are stored sooner.
	d := importDirectory(b, seldom, count)
	byCookie := startSessions(b, d)
	d.serve.Stop()
	login := d.LaunchLogin()
	awaitReady(b, login)
	if live := metric(b, login, "idsync_sessions"); int(live) != count {
		b.Fatalf("%v sessions are live, want %d", live, count)
	}
	return d, login, byCookie
}

// takeTurns lets all loads meet the same noise. A turn is shorter than a garbage collection, or the few that there are
// would fall to one load by chance. The first half does not count, since the heaps grow to their size in it.
func takeTurns(b *testing.B, loads ...*load) {
	b.Helper()
	runtime.GC()
	for range 2 {
		for _, l := range loads {
			l.done, l.wall, l.cpu = 0, 0, 0
		}
		for range 96 {
			for _, l := range loads {
				l.run(b, scaled(100*time.Millisecond))
			}
		}
	}
}

func emailHeader(address string) string { return "X-Auth-Request-Email: " + address + "\r\n" }

// forApplication returns the same checks as an application's proxy makes them.
func forApplication(exchanges []exchange, app, want string) (changed []exchange) {
	start := []byte("GET /auth?app=" + app + " HTTP/1.1\r\nX-Idsync-Proxy-Secret: " + proxySecret + "\r\n")
	for _, e := range exchanges {
		_, headers, _ := bytes.Cut(e.request, []byte("\r\n"))
		changed = append(changed, exchange{slices.Concat(start, headers), []byte(want)})
	}
	return changed
}

func unchecked(exchanges []exchange) (same []exchange) {
	for _, e := range exchanges {
		same = append(same, exchange{request: e.request})
	}
	return same
}

// startSessions stores a session for each user as a sign-in would, since that many sign-ins would take minutes.
func startSessions(b *testing.B, d *directory) []exchange {
	b.Helper()
	cfg, err := configfiles.Load(configfiles.Source{Files: []string{d.Config}})
	testkit.Must(b, err)
	keys, err := seal.NewKeyring(cfg.SecretKeys...)
	testkit.Must(b, err)
	store, err := session.Open(b.Context(), session.Options{Log: d.Log(), Keys: keys, Config: config.NewLive(cfg)})
	testkit.Must(b, err)
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	go store.Run(ctx) //nolint:errcheck // It returns nil.

	users := strings.Split(strings.TrimSpace(d.serve.Command("users", "export", "--org", org, "--json")), "\n")
	exchanges := make([]exchange, len(users))
	tokens := oidc.Tokens{Refresh: "refresh", IssuedAt: time.Now(), Expiry: time.Now().Add(time.Hour)}
	inParallel(b, connections, len(users), func(i int) error {
		var u user.User
		if err := json.Unmarshal([]byte(users[i]), &u); err != nil {
			return err
		}
		answer := httptest.NewRecorder()
		_, err := store.Start(answer, &http.Request{}, session.Grant{
			Organization: org, Provider: cfg.Providers["corp"], User: &u, Tokens: tokens,
			Identity: oidc.Identity{Subject: u.Subject, SessionID: user.NewID()}, Details: user.Details{Profile: u.Profile},
		})
		cookie, _, _ := strings.Cut(answer.Header().Get("Set-Cookie"), ";")
		exchanges[i] = get(authPath, "Cookie: "+cookie, emailHeader(u.Profile.Email))
		return err
	})
	return exchanges
}

// peerSessions needs only a few, since oauth2-proxy keeps nothing of them.
func peerSessions(b *testing.B, s *site, proxy *peer) []exchange {
	b.Helper()
	exchanges, browser := make([]exchange, 200), newBrowsers(b)
	for p := range person(len(exchanges)) {
		s.corp.Add(p.claims())
		cookies, err := browser.signIn(proxy.signInURL(), p)
		testkit.Must(b, err)
		exchanges[p] = get("/oauth2/auth", "Cookie: "+cookies, emailHeader(p.login()))
	}
	return exchanges
}
