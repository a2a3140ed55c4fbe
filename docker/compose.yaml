# Franker on one host. docs/running/deployment.md has the steps.
name: franker

x-settings: &settings
  SITE_URL: https://${DOMAIN:?Run docker/configure first}
  SECRET_KEY_FILE: /run/secrets/secret_key
  ENCRYPTION_KEYS_FILE: /run/secrets/encryption_keys
  LOOKUP_KEY_FILE: /run/secrets/lookup_key
  DATABASE_URL_FILE: /run/secrets/database_url
  REDIS_URL_FILE: /run/secrets/redis_url

x-franker: &franker
  image: franker
  pull_policy: never
  env_file: .env
  environment: *settings
  secrets: [secret_key, encryption_keys, lookup_key, database_url, redis_url]
  volumes: ["data:/var/lib/franker"]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  restart: unless-stopped
  # Time to finish the requests to Meta that are in flight.
  stop_grace_period: 60s
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_started }

x-worker: &worker
  <<: *franker
  entrypoint: >-
    celery --app=config.celery worker --pool=threads
    --without-gossip --without-mingle --without-heartbeat

services:
  # The only service that knows the password of the schema's owner.
  migrate:
    <<: *franker
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build
    command: sh -c 'franker migrate && franker check --deploy --database default'
    environment:
      <<: *settings
      DATABASE_OWNER_URL_FILE: /run/secrets/database_owner_url
    secrets: [secret_key, encryption_keys, lookup_key, database_url, redis_url, database_owner_url]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *franker
    environment:
      <<: *settings
      METRICS_TOKEN_FILE: /run/secrets/metrics_token
    secrets: [secret_key, encryption_keys, lookup_key, database_url, redis_url, metrics_token]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 30s

  dispatch: { <<: *worker, command: --queues=dispatch --concurrency=1 }
  settle: { <<: *worker, command: --queues=settle --concurrency=2 }
  events: { <<: *worker, command: --queues=events --concurrency=12 }
  slow: { <<: *worker, command: --queues=slow --concurrency=6 }
  beat: { <<: *franker, command: celery --app=config.celery beat }

  postgres:
    image: postgres:17
    command: postgres -c max_connections=200
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres_password
    secrets: [postgres_password, owner_password, runtime_password]
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro
    shm_size: 256m
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the server that runs roles.sql listens on the socket only.
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 2s
      start_period: 60s

  redis:
    image: redis:7
    user: redis
    # Redis holds only what can be rebuilt, so it saves nothing.
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$(cat /run/secrets/redis_password)"']
    secrets: [redis_password]
    restart: unless-stopped

  proxy:
    image: caddy:2
    environment:
      DOMAIN: ${DOMAIN}
    ports: ["80:80", "443:443"]
    volumes:
      - certificates:/data
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
    restart: unless-stopped
    depends_on: [web]

volumes:
  certificates:
  data:
  postgres:

secrets:
  database_owner_url: { file: secrets/database_owner_url }
  database_url: { file: secrets/database_url }
  encryption_keys: { file: secrets/encryption_keys }
  lookup_key: { file: secrets/lookup_key }
  metrics_token: { file: secrets/metrics_token }
  owner_password: { file: secrets/owner_password }
  postgres_password: { file: secrets/postgres_password }
  redis_password: { file: secrets/redis_password }
  redis_url: { file: secrets/redis_url }
  runtime_password: { file: secrets/runtime_password }
  secret_key: { file: secrets/secret_key }
