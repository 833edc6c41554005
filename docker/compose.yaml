# A team's server. See docs/operating.md.
name: uqweb

x-uqweb: &uqweb
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment:
    UQWEB_PUBLIC_URL: ${UQWEB_PUBLIC_URL:-http://localhost:8000}
    UQWEB_DATABASE_URL: postgresql://uqweb:${POSTGRES_PASSWORD:?Set it to letters and digits}@postgres/uqweb
    UQWEB_REDIS_URL: redis://redis/0
  volumes:
    - data:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  web:
    <<: *uqweb
    command: [serve, --no-worker]
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *uqweb
    command: [worker]
    deploy:
      replicas: 2
    healthcheck:
      disable: true # the image's check asks a web server

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: uqweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it to letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, uqweb]
      interval: 5s

  redis: # it holds nothing that must last
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:
