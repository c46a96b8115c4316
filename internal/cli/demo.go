package cli

import (
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/idsync/internal/demo"
)

func demoCommand() *cobra.Command {
	var port uint16
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Try idsync in a browser, with a provider and three applications",
		Long: `Run idsync, an OpenID provider with fictional accounts and three small applications on 127.0.0.1.
The demo needs no configuration, and removes its data when it stops.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// Closing the terminal is a common way to stop a demo.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			return demo.Run(ctx, demo.Options{
				Port: port, Program: invocation(os.Args[0]), Out: cmd.OutOrStdout(),
				Logger: slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn})),
			})
		},
	}
	cmd.Flags().Uint16Var(&port, "port", 8000, "`port` of the page to open; another is taken if it is busy")
	return cmd
}

// invocation returns what to type to run this program again.
func invocation(path string) string {
	switch {
	case strings.Contains(path, "go-build"):
		return "go run ./cmd/idsync"
	case strings.Contains(path, " "):
		return `"` + path + `"`
	}
	return path
}
