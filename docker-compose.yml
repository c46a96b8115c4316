# idsync as it runs in production, on one machine. See docs/cluster.md.
#
#   docker compose up --build --detach
#   docker compose exec keycloak cat /secrets/keycloak.env    # ALICE_PASSWORD
#
# Then open http://localhost:8000 and sign in as alice.

name: idsync

x-after-setup: &after-setup
  setup: {condition: service_completed_successfully}

x-nats: &nats
  image: nats:2.15.3-alpine
  command: [nats-server, --config, /etc/nats/nats.conf]
  restart: unless-stopped
  depends_on: *after-setup
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 1m

x-idsync: &idsync
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # They wait for the cluster themselves.
  depends_on: *after-setup

x-broker: &broker
  IDSYNC_NATS_URL: tls://nats-1:4222,tls://nats-2:4222,tls://nats-3:4222
  IDSYNC_NATS_CA: /secrets/nats-ca.pem
  IDSYNC_NATS_PASSWORD_FILE: /secrets/nats-password

x-settings: &settings
  <<: *broker
  IDSYNC_DATA: /data
  IDSYNC_ADMIN_LISTEN: 0.0.0.0:9090
  # For `docker compose exec loginsvc-1 idsync status` and the like.
  IDSYNC_ADMIN_URL: http://127.0.0.1:9090
  IDSYNC_ADMIN_TOKEN_FILE: /secrets/admin-token

x-loginsvc: &loginsvc
  <<: *idsync
  command: [loginsvc, --config, /etc/idsync/sso.properties, --config, /etc/idsync/loginsvc.properties, --listen, "0.0.0.0:8080"]
  environment: {<<: *settings, IDSYNC_NATS_USER: loginsvc}
  restart: unless-stopped
  # Requests in hand get 20 s to finish.
  stop_grace_period: 30s
  healthcheck: {test: [CMD, loginsvc, --healthcheck], interval: 5s, start_period: 1m}

x-provisioner: &provisioner
  <<: *idsync
  command: [provisioner, --config, /etc/idsync/sso.properties]
  environment: {<<: *settings, IDSYNC_NATS_USER: provisioner}
  restart: unless-stopped
  healthcheck: {test: [CMD, provisioner, --healthcheck], interval: 5s, start_period: 1m}

services:
  # Makes the certificate, passwords and keys once, and gives each service its own.
  # Only root and the group of idsync's image can read them.
  setup:
    build: {context: ., target: setup}
    command: [setup, --dir, /secrets, --nats-hosts, "nats-1,nats-2,nats-3", --group, &readers "65532"]
    network_mode: none
    volumes:
      - secrets-originals:/secrets/originals
      - secrets-nats:/secrets/nats
      - secrets-loginsvc:/secrets/loginsvc
      - secrets-provisioner:/secrets/provisioner
      - secrets-restore:/secrets/restore
      - secrets-keycloak:/secrets/keycloak

  nats-1:
    <<: *nats
    environment: {NATS_NAME: nats-1}
    volumes:
      - nats-1:/data
      - &nats-conf ./deploy/nats/nats.conf:/etc/nats/nats.conf:ro
      - &nats-accounts ./deploy/nats/accounts.conf:/etc/nats/accounts.conf:ro
      - &nats-secrets secrets-nats:/etc/nats/secrets:ro
  nats-2:
    <<: *nats
    environment: {NATS_NAME: nats-2}
    volumes: ["nats-2:/data", *nats-conf, *nats-accounts, *nats-secrets]
  nats-3:
    <<: *nats
    environment: {NATS_NAME: nats-3}
    volumes: ["nats-3:/data", *nats-conf, *nats-accounts, *nats-secrets]

  loginsvc-1:
    <<: *loginsvc
    hostname: loginsvc-1
    volumes:
      - loginsvc-1:/data
      - &properties ./deploy/compose/idsync:/etc/idsync:ro
      - secrets-loginsvc:/secrets:ro
  loginsvc-2:
    <<: *loginsvc
    hostname: loginsvc-2
    volumes: ["loginsvc-2:/data", *properties, "secrets-loginsvc:/secrets:ro"]

  provisioner-1:
    <<: *provisioner
    hostname: provisioner-1
    volumes: ["provisioner-1:/data", *properties, "secrets-provisioner:/secrets:ro"]
  provisioner-2:
    <<: *provisioner
    hostname: provisioner-2
    volumes: ["provisioner-2:/data", *properties, "secrets-provisioner:/secrets:ro"]

  # Runs only when it is named. See docs/runbook.md.
  restore:
    <<: *idsync
    profiles: [restore]
    entrypoint: [idsync, restore]
    # It is run as the owner of the backup.
    group_add: [*readers]
    environment: {<<: *broker, IDSYNC_NATS_USER: restore}
    healthcheck: {disable: true}
    volumes: ["secrets-restore:/secrets:ro"]

  proxy:
    image: caddy:2-alpine
    command: [caddy, run, --config, /etc/caddy/Caddyfile]
    environment:
      GLOBAL_OPTIONS: "admin off\ndefault_bind 0.0.0.0"
      SITE_ADDRESS: http://:8000
      LOGINSVC_UPSTREAMS: loginsvc-1:8080 loginsvc-2:8080
      APP_UPSTREAMS: 127.0.0.1:3000
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ./deploy/compose/Caddyfile:/etc/caddy/Caddyfile:ro
      - ./deploy/caddy/Caddyfile:/etc/caddy/idsync.caddy:ro
    restart: unless-stopped
    # So that the first visitor finds everything in place.
    depends_on:
      loginsvc-1: {condition: service_healthy}
      provisioner-1: {condition: service_healthy}
      keycloak: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8000/sso/api/v1/organizations/acme/providers"]
      interval: 5s
      start_period: 1m

  # A provider to try idsync with, in development mode.
  keycloak:
    image: quay.io/keycloak/keycloak:26.3.5
    entrypoint: [bash, -c, "set -ae; . /secrets/keycloak.env; exec /opt/keycloak/bin/kc.sh start-dev --import-realm"]
    group_add: [*readers]
    environment:
      # The issuer has one name for all: a browser takes *.localhost for loopback and comes to the
      # published port, and a container finds the alias.
      KC_HOSTNAME: http://keycloak.localhost:8180
      KC_HTTP_PORT: 8180
      KC_HEALTH_ENABLED: "true"
      KC_BOOTSTRAP_ADMIN_USERNAME: admin
    networks:
      default: {aliases: [keycloak.localhost]}
    ports: ["127.0.0.1:8180:8180"]
    volumes:
      - keycloak:/opt/keycloak/data
      - ./deploy/keycloak:/opt/keycloak/data/import:ro
      - secrets-keycloak:/secrets:ro
    restart: unless-stopped
    depends_on: *after-setup
    healthcheck:
      # Its image has no HTTP client.
      test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/9000 && printf "GET /health/ready HTTP/1.0\r\n\r\n" >&3 && read -r _ status _ <&3 && [ "$$status" = 200 ]']
      interval: 5s
      start_period: 5m

volumes:
  nats-1:
  nats-2:
  nats-3:
  loginsvc-1:
  loginsvc-2:
  provisioner-1:
  provisioner-2:
  keycloak:
  secrets-originals:
  secrets-nats:
  secrets-loginsvc:
  secrets-provisioner:
  secrets-restore:
  secrets-keycloak:
