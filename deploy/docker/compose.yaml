# A scheduler, two workers and an S3-compatible store on one machine. See README.md.
name: portcal

x-portcal: &portcal
  image: portcal:local
  pull_policy: never
  environment:
    AWS_ENDPOINT_URL: http://store:5000
    AWS_ACCESS_KEY_ID: dummy
    AWS_SECRET_ACCESS_KEY: dummy
    AWS_EC2_METADATA_DISABLED: "true"

services:
  store:
    image: motoserver/moto:latest
    healthcheck:  # also creates the bucket
      test:
        - CMD
        - python3
        - -c
        - from urllib.request import *; urlopen(Request("http://127.0.0.1:5000/studies", method="PUT"))
      interval: 5s

  scheduler:
    <<: *portcal
    build:  # here alone: services that build one tag at the same time can collide
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    command: [dask, scheduler]
    ports: ["127.0.0.1:8787:8787"]

  worker:
    <<: *portcal
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "2"]
    restart: unless-stopped
    deploy:
      replicas: 2
    depends_on: [scheduler]

  driver:
    <<: *portcal
    profiles: [driver]
    command: [portcal, run, quick, "s3://studies/quick.zarr", --scheduler, "tcp://scheduler:8786"]
    depends_on:
      store: { condition: service_healthy }
      worker: { condition: service_started }
