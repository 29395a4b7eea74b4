# Outpass and PostgreSQL on one machine. docs/install.md says how to load the image and make the two secrets.
name: outpass

services:
  outpass:
    image: outpass:0.2.1
    # It is loaded from a file. Whatever a registry has under this name is not ours.
    pull_policy: never
    environment:
      OUTPASS_DATABASE_URL: postgres://outpass:${DATABASE_PASSWORD:?set it to the output of openssl rand -hex 24}@postgres/outpass
      OUTPASS_MASTER_KEY: ${OUTPASS_MASTER_KEY:?set it to the output of openssl rand -base64 32}
      OUTPASS_PUBLIC_URL: ${OUTPASS_PUBLIC_URL:-http://localhost:8420}
    # For this machine only. Outpass speaks plain HTTP, so others reach it through your TLS proxy.
    ports: ["127.0.0.1:8420:8420"]
    # Podman may not read the image's own.
    healthcheck:
      test: [CMD, outpass, health]
      interval: 10s
      start_period: 30s
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    cap_drop: [ALL]
    # Requests in flight get 20 s.
    stop_grace_period: 30s
    restart: unless-stopped

  postgres:
    image: docker.io/library/postgres:17
    environment:
      # The image wants one for its superuser. The script below removes it.
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
      - ./compose-database.sql:/docker-entrypoint-initdb.d/outpass.sql:ro
    healthcheck:
      # Over TCP, which opens only once the script has run.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
