# Postgres, the API and a worker. docs/deployment.md says how to start them.
name: overhaul

x-overhaul: &overhaul
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    OVERHAUL_DATABASE_URL: postgresql://overhaul@postgres/overhaul
    OVERHAUL_WEBHOOK_HOSTS: ${OVERHAUL_WEBHOOK_HOSTS:-}
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?Choose a password for the database and set it in docker/.env}
  depends_on:
    postgres:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: overhaul
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, overhaul]
      interval: 5s
      retries: 12
    restart: unless-stopped

  api:
    <<: *overhaul
    command: [serve, --host, 0.0.0.0, --no-jobs]
    ports:
      - ${OVERHAUL_LISTEN:-127.0.0.1:8000}:8000

  worker:
    <<: *overhaul
    command: [worker]
    healthcheck:
      disable: true # it has no port; the metric overhaul_workers counts those that are alive

volumes:
  postgres:
