//go:build interop

package compose

import (
	"cmp"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/types"

	"example.com/idsync/internal/testkit"
	"example.com/idsync/tests/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

// stack runs the file's services as processes. Each has a folder that stands for its container's
// root, and each of its ports becomes a free one on loopback. Nothing else is rewritten but setup's group.
type stack struct {
	t       *testing.T
	project *types.Project
	dir     string
	// addresses are by "service:port".
	addresses map[string]string
	processes map[string]*rig.Process
	// moreEnv is added to each service's own.
	moreEnv []string
}

func newStack(t *testing.T) *stack {
	t.Helper()
	return &stack{t: t, project: load(t), dir: t.TempDir(), addresses: map[string]string{}, processes: map[string]*rig.Process{}}
}

func (s *stack) address(service, port string) string {
	key := service + ":" + port
	if s.addresses[key] == "" {
		s.addresses[key] = testkit.FreeAddr(s.t)
	}
	return s.addresses[key]
}

// reaches returns the service that is found at a host and port from within another.
func (s *stack) reaches(from, host, port string) string {
	if host == "" || host == "0.0.0.0" || host == "127.0.0.1" {
		return from
	}
	for name, service := range s.project.Services {
		published := slices.ContainsFunc(service.Ports, func(p types.ServicePortConfig) bool { return p.Published == port })
		network := cmp.Or(service.Networks["default"], &types.ServiceNetworkConfig{})
		if host == name || host == "localhost" && published || slices.Contains(network.Aliases, host) {
			return name
		}
	}
	s.t.Fatalf("%s names %s:%s, which is no service of the file", from, host, port)
	return ""
}

var (
	hostAndPort = regexp.MustCompile(`([a-z0-9.-]*):(\d{4})\b`)
	nodeName    = regexp.MustCompile(`nats-\d`)
	rootedPath  = regexp.MustCompile(`(^|[\s"=]|file:)(/data|/etc/|/secrets)`)
)

func (s *stack) rewrite(service, text string) string {
	text = hostAndPort.ReplaceAllStringFunc(text, func(match string) string {
		host, port, _ := strings.Cut(match, ":")
		return s.address(s.reaches(service, host, port), port)
	})
	text = strings.ReplaceAll(text, "bind 0.0.0.0", "bind 127.0.0.1")
	if service == "setup" {
		text = nodeName.ReplaceAllString(text, "127.0.0.1")
		// Only root may give a file to a group that it is not in.
		text = strings.ReplaceAll(text, imageID, strconv.Itoa(os.Getgid()))
	}
	return rootedPath.ReplaceAllString(text, "${1}"+filepath.Join(s.dir, service)+"${2}")
}

func (s *stack) volume(name string) string { return filepath.Join(s.dir, "volumes", name) }

// mount links a service's volumes into its folder, and copies its files there.
func (s *stack) mount(name string) {
	for _, v := range s.project.Services[name].Volumes {
		target := filepath.Join(s.dir, name, v.Target)
		testkit.Must(s.t, os.MkdirAll(filepath.Dir(target), 0o700))
		testkit.Must(s.t, os.RemoveAll(target))
		if v.Type == types.VolumeTypeVolume {
			testkit.Must(s.t, os.MkdirAll(s.volume(v.Source), 0o700))
			testkit.Must(s.t, os.Symlink(s.volume(v.Source), target))
			continue
		}
		testkit.Must(s.t, filepath.WalkDir(v.Source, func(path string, entry fs.DirEntry, err error) error {
			copied := target + strings.TrimPrefix(path, v.Source)
			if err != nil || entry.IsDir() {
				return cmp.Or(err, os.Mkdir(copied, 0o700))
			}
			return os.WriteFile(copied, []byte(s.rewrite(name, read(s.t, path))), 0o600)
		}))
	}
}

func (s *stack) program(name string) string {
	switch name {
	case "caddy":
		path, err := exec.LookPath(name)
		testkit.Must(s.t, err)
		return path
	case "setup":
		path := filepath.Join(s.dir, "setup-program")
		if _, err := os.Stat(path); err != nil {
			s.run(exec.Command("go", "build", "-ldflags=-s -w", "-buildvcs=false", "-o", path, root+"/deploy/compose/setup"))
		}
		return path
	}
	return rig.Program(s.t, name)
}

// command returns a command line as it would run in a service's container.
func (s *stack) command(service string, line ...string) *exec.Cmd {
	cmd := exec.Command(s.program(line[0]))
	for _, arg := range line[1:] {
		cmd.Args = append(cmd.Args, s.rewrite(service, arg))
	}
	home := filepath.Join(s.dir, service)
	cmd.Env = append([]string{"HOME=" + home, "XDG_CONFIG_HOME=" + home, "XDG_DATA_HOME=" + home, "XDG_RUNTIME_DIR=" + home}, s.moreEnv...)
	if build := s.project.Services[service].Build; build != nil && build.Target == "" {
		for _, variable := range instruction(s.t, "ENV") {
			cmd.Env = append(cmd.Env, s.rewrite(service, variable))
		}
	}
	for variable, value := range s.project.Services[service].Environment {
		cmd.Env = append(cmd.Env, variable+"="+s.rewrite(service, *value))
	}
	return cmd
}

// own mounts what a service needs, and returns its own command with more arguments.
func (s *stack) own(name string, more ...string) *exec.Cmd {
	s.mount(name)
	service := s.project.Services[name]
	return s.command(name, slices.Concat([]string(service.Entrypoint), []string(service.Command), more)...)
}

// run runs a command to its end, and returns its standard output.
func (s *stack) run(cmd *exec.Cmd) string {
	s.t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s%s", cmd, err, output, &stderr)
	}
	return string(output)
}

// up is `docker compose up --wait`.
func (s *stack) up(names ...string) {
	s.t.Helper()
	for _, name := range names {
		if cmd := s.own(name); s.processes[name] == nil {
			s.processes[name] = rig.Run(s.t, cmd.Env, cmd.Path, cmd.Args[1:]...)
		} else {
			s.processes[name].Start()
		}
	}
	for _, name := range names {
		testkit.Eventually(s.t, name+" is healthy", func() bool {
			if s.processes[name].Ended() {
				s.t.Fatalf("%s has ended", name)
			}
			return s.healthy(name)
		})
	}
}

// healthy runs a service's health check, in which an HTTP client stands in for wget.
func (s *stack) healthy(name string) bool {
	check := s.project.Services[name].HealthCheck.Test[1:]
	if check[0] != "wget" {
		return s.command(name, check...).Run() == nil
	}
	answer, err := http.Get(s.rewrite(name, check[len(check)-1]))
	if err != nil {
		return false
	}
	defer answer.Body.Close()
	return answer.StatusCode == http.StatusOK
}

// secret returns one that the service setup made.
func (s *stack) secret(name string) string {
	return strings.TrimSpace(read(s.t, s.volume("secrets-originals"), name))
}
