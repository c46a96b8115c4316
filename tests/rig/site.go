package rig

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/config/configtest"
	"example.com/idsync/internal/testkit"
)

// Site is one installation: a configuration, a broker, and the services that a test starts on them.
type Site struct {
	// URL is the public URL's default, and the address of the first service that has a listener.
	URL string
	// NATSURL is the broker's. If it is empty when a service needs it, a server is started within the test.
	NATSURL string
	// Config is the path of the properties.
	Config string
	// Release is the commit whose loginsvc and provisioner are started. Empty means today's.
	Release string
	// Security is that of the broker at NATSURL, or nil.
	Security *Security

	tb       testing.TB
	urlTaken bool
}

// NewSite starts nothing yet. In properties, {{url}} stands for URL.
func NewSite(tb testing.TB, properties string) *Site {
	tb.Helper()
	s := &Site{URL: "http://" + testkit.FreeAddr(tb), Config: filepath.Join(tb.TempDir(), "sso.properties"), tb: tb}
	s.Configure(properties)
	return s
}

// Configure replaces the properties. Running services read them on SIGHUP.
func (s *Site) Configure(properties string) {
	s.tb.Helper()
	properties = "idsync.publicUrl={{url}}\nidsync.admin.token=" + configtest.AdminToken +
		"\nidsync.secretKey=" + configtest.SecretKey + "\n" + properties
	testkit.Must(s.tb, os.WriteFile(s.Config, []byte(strings.ReplaceAll(properties, "{{url}}", s.URL)), 0o600))
}

// Service is a running loginsvc, provisioner or `idsync serve`.
type Service struct {
	*Process
	// URL is the listener's address, without the public URL's path. A provisioner has none.
	URL, AdminURL, DataDir string
}

// Login starts a loginsvc and waits until it is ready.
func (s *Site) Login(args ...string) *Service {
	s.tb.Helper()
	return s.LaunchLogin(args...).onceReady()
}

// LaunchLogin starts a loginsvc and does not wait.
func (s *Site) LaunchLogin(args ...string) *Service {
	s.tb.Helper()
	return s.start("loginsvc", true, slices.Concat([]string{"--nats-url", s.broker()}, s.Security.flags("loginsvc"), args))
}

// Provisioner starts a provisioner and waits until it is ready.
func (s *Site) Provisioner(args ...string) *Service {
	s.tb.Helper()
	return s.start("provisioner", false, slices.Concat([]string{"--nats-url", s.broker()}, s.Security.flags("provisioner"), args)).onceReady()
}

// Serve starts `idsync serve` on its embedded broker and waits until it is ready.
func (s *Site) Serve(args ...string) *Service {
	s.tb.Helper()
	return s.start("idsync", true, append([]string{"serve"}, args...)).onceReady()
}

func (s *Site) start(program string, listens bool, args []string) *Service {
	s.tb.Helper()
	admin := testkit.FreeAddr(s.tb)
	service := &Service{AdminURL: "http://" + admin, DataDir: s.tb.TempDir()}
	args = append(args, "--config", s.Config, "--data", service.DataDir, "--admin-listen", admin)
	if listens {
		service.URL = s.URL
		if s.urlTaken {
			service.URL = "http://" + testkit.FreeAddr(s.tb)
		}
		s.urlTaken, args = true, append(args, "--listen", strings.TrimPrefix(service.URL, "http://"))
	}
	var path string
	if s.Release == "" {
		path = Program(s.tb, program)
	} else {
		path = ReleasedProgram(s.tb, s.Release, program)
	}
	service.Process = Run(s.tb, []string{"XDG_RUNTIME_DIR=" + s.tb.TempDir()}, path, args...)
	return service
}

func (s *Service) onceReady() *Service {
	s.tb.Helper()
	s.AwaitReady()
	return s
}

func (s *Site) broker() string {
	s.tb.Helper()
	if s.NATSURL != "" {
		return s.NATSURL
	}
	b, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: s.tb.TempDir(), SyncAlways: true, NoSigs: true,
	})
	testkit.Must(s.tb, err)
	b.Start()
	s.tb.Cleanup(func() { b.Shutdown(); b.WaitForShutdown() })
	testkit.Eventually(s.tb, "the broker is up", func() bool { return b.ReadyForConnections(time.Second) })
	s.NATSURL = b.ClientURL()
	return s.NATSURL
}

// Log connects the test to the site's broker.
func (s *Site) Log() *eventlog.Log {
	s.tb.Helper()
	options := eventlog.Options{URL: s.broker()}
	if s.Security != nil {
		var err error
		options, err = s.Security.As("test", s.NATSURL).LogOptions()
		testkit.Must(s.tb, err)
	}
	log, err := eventlog.Open(s.tb.Context(), options)
	testkit.Must(s.tb, err)
	s.tb.Cleanup(log.Close)
	return log
}

// Ready reports whether /readyz answers 200.
func (s *Service) Ready() bool {
	answer, err := (&http.Client{Timeout: time.Second}).Get(s.AdminURL + "/readyz")
	if err != nil {
		return false
	}
	defer answer.Body.Close()
	return answer.StatusCode == http.StatusOK
}

// AwaitReady waits until the service is ready, and ends the test if it exits first.
func (s *Service) AwaitReady() {
	s.tb.Helper()
	testkit.Eventually(s.tb, "the service is ready", func() bool {
		if s.Ended() {
			s.tb.Fatal("the service exited before it was ready")
		}
		return s.Ready()
	})
}

// Command runs an idsync command against the service and returns its standard output. It must exit with 0.
func (s *Service) Command(args ...string) string {
	s.tb.Helper()
	var stderr strings.Builder
	cmd := exec.Command(Program(s.tb, "idsync"), args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "IDSYNC_ADMIN_URL="+s.AdminURL, "IDSYNC_ADMIN_TOKEN="+configtest.AdminToken), &stderr
	output, err := cmd.Output()
	if err != nil {
		s.tb.Fatalf("idsync %s: %v\n%s%s", strings.Join(args, " "), err, output, &stderr)
	}
	return string(output)
}
