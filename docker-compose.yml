x-hardened: &hardened
  build: .
  read_only: true
  tmpfs:
    - /tmp
  volumes:
    - state:/var/lib/lazaretto
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  init: true
  restart: unless-stopped

# Dask runs whatever code reaches it, so its network is internal and it publishes no port.
x-dask: &dask
  <<: *hardened
  profiles: [cluster]
  networks: [cluster]
  volumes:
    - cluster-cache:/var/lib/lazaretto
  healthcheck:
    disable: true

services:
  api:
    <<: *hardened
    ports:
      - "127.0.0.1:8000:8000"
    networks: [default, cluster]
    environment:
      - LAZARETTO_ALLOWED_HOSTS
      - LAZARETTO_API_KEYS
      - LAZARETTO_DASK_SCHEDULER
    stop_grace_period: 135s

  scheduler:
    <<: *dask
    command: [dask, scheduler, --no-dashboard]

  worker:
    <<: *dask
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard]
    depends_on: [scheduler]

networks:
  cluster:
    internal: true

volumes:
  state:
  cluster-cache:
