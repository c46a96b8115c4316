//go:build faults

package faults

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/testkit"
	"example.com/idsync/tests/rig"
)

// An import's facts go in atomic batches, which sign-ins alone seldom fill.
func interruptedImport(t *testing.T) {
	const rows = 6000
	l := underLoad(t, options{})
	file, text := filepath.Join(t.TempDir(), "users.csv"), []byte("login,provider,subject\n")
	for i := range rows {
		text = fmt.Appendf(text, "imported-%d,corp,imported-%[1]d\n", i)
	}
	testkit.Must(t, os.WriteFile(file, text, 0o600))

	leader, args := l.leader(events.Users), []string{"users", "import", "--org", "acme", file}
	env := []string{"IDSYNC_ADMIN_URL=" + l.logins[0].AdminURL, "IDSYNC_ADMIN_TOKEN=" + configtest.AdminToken}
	first := rig.Run(t, env, rig.Program(t, "idsync"), args...)
	testkit.Eventually(t, "the import is under way", func() bool {
		last, err := l.log.Last(t.Context(), events.Users)
		return err == nil && last > rows/6
	})
	l.survive("kill -9 of the leader of USERS during an import", leader.Kill, l.logins...)
	t.Logf("the import exited with %d", first.Wait())
	leader.Start()
	l.nodes.AwaitHealthy()
	testkit.Eventually(t, "the import is run again", func() bool { return rig.Run(t, env, rig.Program(t, "idsync"), args...).Wait() == 0 })

	l.audit()
	accounts := l.accounts()
	for i := range rows {
		if accounts[fmt.Sprint("imported-", i)] == nil {
			t.Fatalf("row %d has no user", i)
		}
	}
}
