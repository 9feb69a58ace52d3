# A cluster on one machine, with its ports on loopback only. Choose the two keys yourself:
#   AWS_ACCESS_KEY_ID=… AWS_SECRET_ACCESS_KEY=… docker compose -f deploy/compose.yaml up --build
# Then make the bucket:
#   echo "s3.bucket.create -name fitmill" | docker compose -f deploy/compose.yaml exec -T s3 weed shell
name: fitmill

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?choose an access key}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?choose a secret key}

x-worker: &worker
  environment:
    <<: *keys
    AWS_ENDPOINT_URL: http://s3:8333
    TEMPORAL_ADDRESS: temporal:7233
  depends_on: [temporal, s3]
  init: true
  restart: unless-stopped
  stop_grace_period: 35s

services:
  temporal:
    image: temporalio/temporal:1.9.1
    command: [server, start-dev, --ip, 0.0.0.0, --db-filename, /home/temporal/temporal.db]
    ports: ["127.0.0.1:7233:7233", "127.0.0.1:8233:8233"]
    volumes: ["temporal:/home/temporal"]

  s3:
    image: chrislusf/seaweedfs:4.48
    command: [server, -s3, -dir=/data, -master.telemetry=false, -volume.max=200, -master.volumeSizeLimitMB=1024]
    environment: *keys
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]

  cpu-worker:
    <<: *worker
    build: { context: .., dockerfile: deploy/Dockerfile, target: cpu }
    command: [worker, --pool, cpu, --root, "s3://fitmill"]

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    build: { context: .., dockerfile: deploy/Dockerfile, target: gpu }
    command: [worker, --pool, gpu, --root, "s3://fitmill"]
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: all, capabilities: [gpu] }]

volumes:
  temporal:
  s3:
