# One container on SQLite:           docker compose up -d
# With HTTPS for CONNECTORS_DOMAIN:  docker compose --profile https up -d
# PostgreSQL, two replicas, a proxy: docker compose --profile replicas up -d proxy
# Settings come from the shell or from a .env file beside this one. See docs/docker.md.

x-settings: &settings
  CONNECTORS_ACCESS_KEY: ${CONNECTORS_ACCESS_KEY:-}
  CONNECTORS_ADMIN_TOKEN: ${CONNECTORS_ADMIN_TOKEN:-}
  CONNECTORS_ALERT_URL: ${CONNECTORS_ALERT_URL:-}
  CONNECTORS_ALLOWED_HOSTS: ${CONNECTORS_ALLOWED_HOSTS:-}
  CONNECTORS_CA_FILE: ${CONNECTORS_CA_FILE:-}
  CONNECTORS_DATABASE_URL: ${CONNECTORS_DATABASE_URL:-}
  CONNECTORS_REPLY_MEMORY: ${CONNECTORS_REPLY_MEMORY:-}
  CONNECTORS_DOMAIN: ${CONNECTORS_DOMAIN:-}
  CONNECTORS_PAGE_SIZE: ${CONNECTORS_PAGE_SIZE:-}
  # Left empty, it becomes https://CONNECTORS_DOMAIN.
  CONNECTORS_PUBLIC_URL: ${CONNECTORS_PUBLIC_URL:-}
  CONNECTORS_SECRET: ${CONNECTORS_SECRET:-}
  CONNECTORS_HOLD_REMOVALS: ${CONNECTORS_HOLD_REMOVALS:-}
  CONNECTORS_WATCH_INTERVAL: ${CONNECTORS_WATCH_INTERVAL:-}
  CONNECTORS_WEBHOOK_PROXY: ${CONNECTORS_WEBHOOK_PROXY:-}
  CONNECTORS_WEBHOOK_URL: ${CONNECTORS_WEBHOOK_URL:-}
  # Docker's own networks. From a proxy there, the caller's address is believed: wrong keys are slowed by it.
  FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-172.16.0.0/12,192.168.0.0/16}

x-service: &service
  build: .
  restart: unless-stopped
  # Docker's ten seconds would cut off calls that SIGTERM lets finish.
  stop_grace_period: 40s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-replica: &replica
  <<: *service
  profiles: [replicas]
  environment:
    <<: *settings
    CONNECTORS_DATABASE_URL: postgresql://connectors@postgres/connectors
    # Outside the URL, the password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
  depends_on:
    postgres:
      condition: service_healthy

services:
  connectors:
    <<: *service
    environment: *settings
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8080:8080"]
    volumes: ["data:/data"]

  caddy:
    image: caddy:2-alpine
    profiles: [https]
    restart: unless-stopped
    # Marking the domain as required would make Compose demand it without this profile too.
    command:
      - sh
      - -c
      - ': "$${CONNECTORS_DOMAIN:?Set it to the public name of this machine.}"; exec caddy run --config /etc/caddy/Caddyfile'
    environment:
      CONNECTORS_DOMAIN: ${CONNECTORS_DOMAIN:-}
      UPSTREAM: connectors:8080
    # Fibery and the certificate authority call from outside.
    ports: ["80:80", "443:443"]
    volumes: ["./deploy/Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    stop_grace_period: 40s
    depends_on: [connectors]

  replica-1: *replica
  replica-2: *replica

  postgres:
    image: postgres:16-bookworm
    profiles: [replicas]
    restart: unless-stopped
    environment:
      POSTGRES_DB: connectors
      POSTGRES_USER: connectors
      # No default: PostgreSQL refuses to start without one. Marking it as required here would make
      # Compose demand it for the single container too.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the temporary server of the first start does not listen on.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, connectors]
      interval: 5s
      retries: 12

  proxy:
    image: haproxy:3.2-alpine
    profiles: [replicas]
    restart: unless-stopped
    environment:
      LISTEN: ":8080"
      REPLICA_1: replica-1:8080
      REPLICA_2: replica-2:8080
    # Another port than the single container's, which starts too unless `proxy` is named.
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8081:8080"]
    volumes: ["./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    depends_on: [replica-1, replica-2]

volumes:
  certificates:
  data:
  postgres:
