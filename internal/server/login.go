package server

import (
	"context"

	"example.com/idsync/internal/account"
	"example.com/idsync/internal/admin"
	"example.com/idsync/internal/admin/backup"
	"example.com/idsync/internal/admin/console"
	"example.com/idsync/internal/auth"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/credential"
	"example.com/idsync/internal/login"
	"example.com/idsync/internal/login/failurelog"
	"example.com/idsync/internal/login/trial"
	"example.com/idsync/internal/logout"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/scim"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/setup"
	"example.com/idsync/internal/web/page"
	"example.com/idsync/internal/webhook"
)

// loginNode is a node with the parts that the login service's routes share.
type loginNode struct {
	*node
	keys        *seal.Keyring
	pages       *page.Renderer
	sessions    *session.Store
	credentials *credential.Store
	guard       *auth.Guard
	validator   *auth.Validator
	failures    *failurelog.Log
}

func (n *node) addLogin(ctx context.Context) error {
	l := &loginNode{node: n, pages: page.New(n.config)}
	n.providers = oidc.NewRegistry(n.config, n.logger, n.metrics)
	n.spawn(n.providers.Run)
	if err := l.openStores(ctx); err != nil {
		return err
	}
	l.failures = failurelog.New(n.log, n.users, n.logger)
	n.spawn(l.failures.Run)
	l.mountGuard()
	l.mountPages()
	scim.New(scim.Options{
		Config: n.config, Users: n.users, Provisioner: n.client, Metrics: n.metrics, SignedInAs: l.validator.SignedInAs,
	}).Register(n.public)
	if err := l.mountLogout(ctx); err != nil {
		return err
	}
	return l.mountAdmin(ctx)
}

func (l *loginNode) openStores(ctx context.Context) (err error) {
	if l.keys, err = seal.NewKeyring(l.Config().SecretKeys...); err != nil {
		return err
	}
	l.configure(func(_ context.Context, cfg *config.Config) error {
		next, err := seal.NewKeyring(cfg.SecretKeys...)
		if err == nil {
			l.keys.Replace(next)
		}
		return err
	})
	if err := l.unmarkFirstKey(ctx); err != nil {
		return err
	}
	if err := l.openOrganizations(ctx); err != nil {
		return err
	}
	l.sessions, err = session.Open(ctx, session.Options{
		Log: l.log, Keys: l.keys, Config: l.config, Logger: l.logger, Metrics: l.metrics,
		Limits: l.members.Agreement("ending the sessions that are past their idle timeout or a shortened lifetime", settingSessionLimits),
	})
	if err != nil {
		return err
	}
	l.spawn(l.sessions.Run)
	l.checks = append(l.checks, l.sessions.Ready)
	l.credentials, err = credential.Open(ctx, credential.Options{Log: l.log, Users: l.users, Config: l.config, Logger: l.logger, Metrics: l.metrics})
	return err
}

func (l *loginNode) mountGuard() {
	validator := auth.NewValidator(auth.ValidatorOptions{
		Log: l.log, Users: l.users, Sessions: l.sessions, Config: l.config, Logger: l.logger,
		Removal: l.members.Agreement("ending the sessions of removed organizations and providers", settingOrganizations).OnceReady(l.users.Ready),
	})
	refresher := auth.NewRefresher(auth.RefresherOptions{
		Log: l.log, Sessions: l.sessions, Providers: l.providers, Provisioner: l.client,
		Config: l.config, Logger: l.logger, Metrics: l.metrics,
		Agreement: l.members.Agreement("ending the sessions whose refresh the configuration refuses",
			settingOrganizations, settingProvisioning, settingSignIn, settingProviders, settingSessionLimits, settingKeys, settingSecrets).OnceReady(l.users.Ready),
	})
	l.spawn(validator.Run, refresher.Run)
	l.validator = validator
	l.guard = auth.NewGuard(auth.GuardOptions{
		Config: l.config, Log: l.log, Users: l.users, Provisioner: l.client, Providers: l.providers,
		Sessions: l.sessions, Validator: validator, Refresher: refresher, Pages: l.pages, Metrics: l.metrics,
	})
	l.guard.Register(l.public)
	l.check, l.checkByPath = l.guard.Check, l.guard.CheckByPath
}

func (l *loginNode) mountPages() {
	l.pages.Register(l.public)
	l.notFound = l.pages.NotFound()
	trials := trial.New(trial.Options{Config: l.config, Keys: l.keys, Pages: l.pages, Log: l.log, Users: l.users, Provisioner: l.client})
	trials.Register(l.public, l.adminAPI)
	login.New(login.Options{
		Config: l.config, Keys: l.keys, Pages: l.pages, Log: l.log, Users: l.users, Provisioner: l.client,
		Providers: l.providers, Credentials: l.credentials, Sessions: l.sessions, Guard: l.guard, Trials: trials, Failures: l.failures, Metrics: l.metrics,
	}).Register(l.public)
	setup.New(setup.Options{
		Pages: l.pages, Users: l.users, Organizations: l.organizations, Credentials: l.credentials, Trials: trials, API: l.adminAPI,
	}).Register(l.public)
	account.New(account.Options{
		Config: l.config, Renderer: l.pages, Guard: l.guard, Sessions: l.sessions,
		Credentials: l.credentials, Provisioner: l.client, Users: l.users,
	}).Register(l.public)
}

func (l *loginNode) mountLogout(ctx context.Context) error {
	logouts, err := logout.New(ctx, logout.Options{
		Config: l.config, Pages: l.pages, Log: l.log, Sessions: l.sessions,
		Providers: l.providers, Logger: l.logger, Metrics: l.metrics,
		GivingUp: l.members.Agreement("giving up the logouts whose provider or key is gone",
			settingOrganizations, settingProviders, settingKeys).OnceReady(l.users.Ready),
	})
	if err != nil {
		return err
	}
	logouts.Register(l.public)
	l.spawn(logouts.Run)
	return nil
}

func (l *loginNode) mountAdmin(ctx context.Context) error {
	api := &admin.API{
		Config: l.config, Log: l.log, Users: l.users, Provisioner: l.client, Organizations: l.organizations,
		Sessions: l.sessions, Credentials: l.credentials, Members: l.members, ScratchDir: l.options.DataDir, Failures: l.failures,
	}
	api.Register(l.adminAPI)
	l.mountAdminTokens()
	l.console = console.New(console.Options{
		Config: l.config, Keys: l.keys, Sessions: l.sessions, Guard: l.guard, Tokens: l.adminTokens(), API: l.adminAPI, Public: l.public,
	})
	// A backup reads only the log and is needed most when something is wrong, so
	// it does not wait for the projection to be ready.
	backup.Routes(l.adminAPI, l.log)
	webhooks, err := webhook.Open(ctx, webhook.Options{Log: l.log, Config: l.config})
	if err != nil {
		return err
	}
	l.configure(webhooks.Enrol)
	webhooks.Routes(l.adminAPI)
	return nil
}
