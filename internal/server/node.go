package server

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"

	"example.com/idsync/internal/broker/cluster"
	"example.com/idsync/internal/broker/eventlog"
	"example.com/idsync/internal/cli/command"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/provision"
	"example.com/idsync/internal/provision/erasure"
)

// node is the part of a Service that exists only once the broker has been
// reached. It holds what every program needs, and collects the routes, jobs and
// readiness checks that each program's parts add.
type node struct {
	*Service
	log     *eventlog.Log
	users   *projection.Projection
	client  *provision.Client
	members *cluster.Members
	// providers is nil in a provisioner.
	providers *oidc.Registry

	// public routes paths from which the public URL's prefix has been removed.
	// adminAPI is reached only with the admin token.
	public, adminAPI *http.ServeMux
	notFound         http.Handler
	// console is nil in a provisioner.
	console http.Handler
	// These take their requests before public: check is spared the routing, and checkByPath the cleaning of its path.
	check, checkByPath http.HandlerFunc
	// jobs run in the background until shutdown has answered the last request. An
	// error from any of them stops the process.
	jobs []func(context.Context) error
	// active is set while this process is the active provisioner.
	active atomic.Bool
	// checks each say why the process is not ready, or return nil.
	checks []func() error
	hooks  []func(context.Context, *config.Config) error
}

func (n *node) spawn(jobs ...func(context.Context) error) { n.jobs = append(n.jobs, jobs...) }

// configure calls hook with the first configuration, and with each later one before it comes into force.
func (n *node) configure(hook func(context.Context, *config.Config) error) {
	n.hooks = append(n.hooks, hook)
}

func (s *Service) open(ctx context.Context, embedded Broker) (_ *node, err error) {
	n := &node{Service: s, public: http.NewServeMux(), adminAPI: http.NewServeMux()}
	if n.log, err = s.connect(ctx, embedded); err != nil {
		return nil, err
	}
	users := projection.Options{Dir: s.options.DataDir, Log: n.log, Logger: s.logger, Observer: s.organizations.Apply}
	if !s.options.Program.signsIn() {
		users.Gather = provisionerGather
	}
	if n.users, err = projection.Open(users); err != nil {
		n.log.Close()
		return nil, err
	}
	if err := n.assemble(ctx, embedded); err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func (n *node) assemble(ctx context.Context, embedded Broker) (err error) {
	n.spawn(n.users.Run, n.measureLog(), n.watch("broker", n.log.Problems), n.logWhenReady)
	n.checks = append(n.checks, n.users.Ready)
	if n.client, err = provision.NewClient(n.log, n.users, n.metrics); err != nil {
		return err
	}
	if err := n.join(ctx, embedded != nil); err != nil {
		return err
	}
	n.mountOperations()
	var settings *brokerSettings
	if n.options.Program.provisions() {
		settings = n.addBrokerSettings(embedded)
		if err := n.addProvisioner(ctx); err != nil {
			return err
		}
	}
	if n.options.Program.signsIn() {
		n.mountIntegrity()
		if err := n.addLogin(ctx); err != nil {
			return err
		}
	}
	if settings != nil {
		// This hook comes last. If a later hook refused the reload, the events that
		// a shorter retention had deleted could not be brought back.
		n.configure(settings.retain)
	}
	n.reloading.Lock()
	defer n.reloading.Unlock()
	n.onConfig = n.hooks
	return n.apply(ctx, n.Config())
}

// join registers the process as a cluster member. An erasure asks only members
// to compact their projections, so this must happen before the projection reads
// any event.
func (n *node) join(ctx context.Context, alone bool) error {
	host, err := os.Hostname()
	dir, dirErr := filepath.Abs(n.options.DataDir)
	if err := errors.Join(err, dirErr); err != nil {
		return err
	}
	sum := sha256.Sum256([]byte(host + "\x00" + dir))
	id := hex.EncodeToString(sum[:6])
	if n.members, err = cluster.Join(ctx, n.log, id, n.logger); err != nil {
		return err
	}
	n.members.Alone, n.members.AgreeFor = alone, cmp.Or(n.options.AgreeFor, n.members.AgreeFor)
	scrub, err := erasure.ScrubOnRequest(n.log, id, n.users)
	if err != nil {
		return err
	}
	describe := func() cluster.Member {
		m := cluster.Member{
			Program: string(n.options.Program), Host: host, Version: command.Version(), Active: n.active.Load(),
			Checkpoint: n.users.Checkpoint(), Reads: cluster.Capabilities, Problems: n.problems.List(),
		}
		if err := n.Ready(); err != nil {
			m.NotReady = err.Error()
		}
		return m
	}
	n.spawn(scrub, func(ctx context.Context) error { return n.members.KeepReporting(ctx, describe) }, n.compareConfigurations())
	n.configure(func(ctx context.Context, cfg *config.Config) error { return n.publishDigests(ctx, cfg, describe) })
	digests, err := digestsOf(n.options.Program, n.Config())
	if err != nil {
		return err
	}
	n.members.SetDigests(digests)
	return n.members.Report(ctx, describe())
}

func (n *node) ready() error {
	for _, check := range n.checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) close() {
	if err := n.users.Close(); err != nil {
		n.logger.Warn("the projection did not close", "error", err)
	}
	n.log.Close()
}
