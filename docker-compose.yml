# nginx on http://127.0.0.1:8080, in front of stateless replicas.

x-locked-down: &locked-down
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than the compute deadline, so that what is in flight finishes.
  stop_grace_period: 65s

services:
  pricer:
    <<: *locked-down
    build: .
    init: true
    # One worker and two compute processes, with full caches and buffers: see docs/operations.md.
    mem_limit: 3g
    tmpfs: ["/tmp:size=16m"]
    deploy:
      replicas: 2
    environment:
      # No port is published, so only the gateway reaches a replica, from one of Docker's ranges.
      STEP_PRICER_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
      STEP_PRICER_API_KEYS: ${STEP_PRICER_API_KEYS:-}

  gateway:
    <<: *locked-down
    image: nginxinc/nginx-unprivileged:1.28-alpine
    # Uploads wait in /tmp, which counts as memory.
    mem_limit: 768m
    tmpfs: ["/tmp:size=512m"]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    depends_on:
      pricer:
        condition: service_healthy
