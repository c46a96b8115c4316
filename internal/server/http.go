package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"example.com/idsync/internal/auth"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/apphost"
)

const (
	// maxHeaderBytes is well above the limit of 128 KiB for a token, so that a
	// token just over the limit gets an error that names it.
	maxHeaderBytes = 192 << 10
	// publicDrain is how long a shutdown waits for public requests. It is long
	// enough for a sign-in to call the provider and get its verdict.
	publicDrain = 20 * time.Second
	// adminDrain is short because some admin answers, such as a followed stream, never end.
	adminDrain = time.Second
)

type listener struct{ net.Listener }

func listen(flag, address string) (*listener, error) {
	l, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with %s", err, flag)
	}
	return &listener{l}, nil
}

// url returns the listener's address as this machine reaches it.
func (l *listener) url() string {
	address := l.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		return "http://127.0.0.1:" + strconv.Itoa(address.Port)
	}
	return "http://" + address.String()
}

func (l *listener) close() {
	if l != nil {
		_ = l.Close() // Its server may have closed it.
	}
}

type server struct {
	*http.Server
	drainTimeout time.Duration
}

type servers []server

// serve starts both HTTP servers. It does not wait for the broker, so that a
// liveness probe can tell a waiting process from a dead one.
func (s *Service) serve(jobs *errgroup.Group) (started servers) {
	start := func(l *listener, handler http.Handler, timeout, drainTimeout time.Duration) {
		srv := &http.Server{
			Handler:           handler,
			ReadHeaderTimeout: 10 * time.Second,
			ReadTimeout:       timeout,
			WriteTimeout:      timeout,
			IdleTimeout:       2 * time.Minute,
			MaxHeaderBytes:    maxHeaderBytes,
			ErrorLog:          slog.NewLogLogger(s.logger.Handler(), slog.LevelWarn),
		}
		started = append(started, server{srv, drainTimeout})
		jobs.Go(func() error {
			if err := srv.Serve(l); !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		})
	}
	if s.public != nil {
		trusted := func() []netip.Prefix { return s.Config().TrustedProxies }
		public := web.WarnOfUntrustedProxy(s.logger, trusted, http.HandlerFunc(s.servePublic))
		start(s.public, s.underPublicPath(s.wrap(public)), 2*time.Minute, publicDrain)
	}
	start(s.admin, s.wrap(s.adminRoutes()), 0, adminDrain)
	return started
}

func (s *Service) wrap(routes http.Handler) http.Handler {
	routes = web.Trace(s.logger, routes)
	if s.options.Middleware != nil {
		return s.options.Middleware(routes)
	}
	return routes
}

func (all servers) drain() {
	var draining sync.WaitGroup
	for _, srv := range all {
		draining.Go(func() {
			ctx, cancel := context.WithTimeout(context.Background(), srv.drainTimeout)
			defer cancel()
			if srv.Shutdown(ctx) != nil {
				_ = srv.Close() // It fails only for the listener, which is closed.
			}
		})
	}
	draining.Wait()
}

// underPublicPath takes the path of the public URL, or of an application's ssoUrl, off each request.
func (s *Service) underPublicPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		cfg := s.Config()
		// A check is frequent, and its query alone names the application, so it is spared the lookup.
		if route, _ := strings.CutPrefix(r.URL.Path, cfg.PublicURL.Path); route != "/auth" {
			if host := apphost.Find(cfg, r); host != nil {
				host.Serve(w, r, cfg, next)
				return
			}
		}
		switch prefix := cfg.PublicURL.Path; {
		case prefix == "":
			next.ServeHTTP(w, r)
		case r.URL.Path == prefix:
			http.Redirect(w, r, s.Config().URL("/"), http.StatusFound)
		case strings.HasPrefix(r.URL.Path, prefix+"/"):
			http.StripPrefix(prefix, next).ServeHTTP(w, r)
		default:
			http.Error(w, "idsync answers under "+prefix+"/, as idsync.publicUrl says. A proxy must pass that path on.", http.StatusNotFound)
		}
	})
}

func (s *Service) servePublic(w http.ResponseWriter, r *http.Request) {
	switch n := s.node.Load(); {
	case n == nil:
		answerStarting(w)
	case r.URL.Path == "/auth":
		// The log names a request by its pattern.
		r.Pattern = "/auth"
		n.check(w, r)
	case strings.HasPrefix(r.URL.Path, auth.PathCheckPrefix):
		n.checkByPath(w, r)
	case n.isUnknownPage(r):
		n.notFound.ServeHTTP(w, r)
	default:
		n.public.ServeHTTP(w, n.catchUpOrganizations(r))
	}
}

// isUnknownPage reports whether a browser asks for a page that no route serves.
func (n *node) isUnknownPage(r *http.Request) bool {
	if r.Method != http.MethodGet || !strings.Contains(r.Header.Get("Accept"), "text/html") {
		return false
	}
	_, pattern := n.public.Handler(r)
	return pattern == ""
}

func (s *Service) adminRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := s.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics, promhttp.HandlerOpts{}))
	mux.Handle("/admin/", web.API(s.serveAdmin))
	if s.options.Program.signsIn() {
		mux.HandleFunc(config.ConsolePath, s.serveConsole)
		mux.HandleFunc(config.ConsolePath+"/", s.serveConsole)
	}
	return mux
}

func (s *Service) serveConsole(w http.ResponseWriter, r *http.Request) {
	if n := s.node.Load(); n != nil {
		n.console.ServeHTTP(w, r)
	} else {
		answerStarting(w)
	}
}

func answerStarting(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, "idsync is starting. Try again shortly.", http.StatusServiceUnavailable)
}
