package server

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/idsync/internal/cli/command"
	"example.com/idsync/internal/heap"
)

// The default addresses are on loopback, so that nothing is exposed by accident.
const (
	DefaultListen      = "127.0.0.1:8080"
	defaultAdminListen = "127.0.0.1:9090"
	// A provisioner has another default port, so that both services can run on
	// one machine without flags.
	defaultProvisionerAdminListen = "127.0.0.1:9091"
)

// Flags is a program's command line.
type Flags struct {
	options             Options
	logLevel, logFormat string
	healthcheck         bool
}

// AddFlags gives cmd the flags of a program.
func AddFlags(cmd *cobra.Command, program Program) *Flags {
	f := &Flags{options: Options{Program: program}}
	flags, o := cmd.Flags(), &f.options
	data, adminListen := "data", defaultAdminListen
	if program != Both {
		data = "data-" + string(program)
	}
	if program.signsIn() {
		flags.StringVar(&o.Listen, "listen", DefaultListen, "`address` for browsers, proxies and providers")
	} else {
		adminListen = defaultProvisionerAdminListen
	}
	flags.StringArrayVar(&o.ConfigFiles, "config", nil, "properties `file`; a later one overrides an earlier one")
	flags.StringVar(&o.DataDir, "data", data, "`folder` of this process's own files")
	flags.StringVar(&o.AdminListen, "admin-listen", adminListen, "`address` for /healthz, /readyz, /metrics and the admin API")
	flags.StringVar(&f.logLevel, "log-level", "info", "`level`: debug, info, warn or error")
	flags.StringVar(&f.logFormat, "log-format", "json", "`format`: json or text")
	flags.BoolVar(&f.healthcheck, "healthcheck", false, "only ask the running service at --admin-listen whether it is ready, and exit with 0 or 1")
	o.NATS.AddFlags(flags)
	return f
}

// AddFlags adds the flags for reaching an external broker.
func (o *NATS) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.URL, "nats-url", "", "`URL` of the NATS server, or several by commas")
	flags.StringVar(&o.User, "nats-user", "", "NATS user `name`")
	flags.StringVar(&o.PasswordFile, "nats-password-file", "", "`file` with that user's password")
	flags.StringVar(&o.Credentials, "nats-creds", "", "NATS credentials `file`, in place of a user and password")
	flags.StringVar(&o.CA, "nats-ca", "", "PEM `file` of the CA that signed the servers' certificates; turns TLS on")
	flags.StringVar(&o.Cert, "nats-cert", "", "PEM `file` of a client certificate")
	flags.StringVar(&o.Key, "nats-key", "", "PEM `file` of that certificate's key")
	flags.IntVar(&o.Replicas, "nats-replicas", 0, "`copies` of each new stream (default 3 on a cluster, otherwise 1)")
	flags.Var(&o.StreamSize, "nats-stream-size",
		"`size` of each event stream, such as 2GiB; every other store gets a quarter (default no limit, or a share of an account that requires one)")
}

// Run builds the service that the flags describe and passes it to run. SIGHUP
// reloads its configuration meanwhile. files are further properties files: a
// shell expands "--config *.properties" into one flag value and several
// arguments.
func (f *Flags) Run(cmd *cobra.Command, files []string, run func(context.Context, *Service) error) error {
	o := f.options
	if f.healthcheck {
		return askReady(cmd.Context(), o.AdminListen)
	}
	if len(files) > 0 && len(o.ConfigFiles) == 0 {
		return command.Usage("unexpected argument %q; name a properties file with --config", files[0])
	}
	if o.Program != Both && o.NATS.URL == "" {
		return command.Usage("--nats-url is needed; `idsync serve` runs without a NATS server")
	}
	var err error
	if o.Logger, err = f.logger(cmd); err != nil {
		return err
	}
	o.ConfigFiles, o.Environ = append(o.ConfigFiles, files...), os.Environ()
	heap.MakeRoom()

	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	s, err := New(o)
	if err != nil {
		return err
	}
	defer s.Close()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	go s.reloadOn(ctx, hangups)
	return run(ctx, s)
}

func (s *Service) reloadOn(ctx context.Context, signals <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
			_ = s.Reload(ctx) // It logs its outcome.
		}
	}
}

func (f *Flags) logger(cmd *cobra.Command) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, command.Usage("--log-level %q is not debug, info, warn or error", f.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.logFormat {
	case "json":
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options)), nil
	case "text":
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)), nil
	}
	return nil, command.Usage("--log-format %q is not json or text", f.logFormat)
}

// Command returns the command line of loginsvc or provisioner.
func Command(program Program, short string) *cobra.Command {
	cmd := &cobra.Command{Use: string(program) + " [--config FILE...] --nats-url URL", Short: short, Version: command.Version(), Args: cobra.ArbitraryArgs}
	flags := AddFlags(cmd, program)
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		return flags.Run(cmd, files, func(ctx context.Context, s *Service) error { return s.Run(ctx, nil) })
	}
	return cmd
}
