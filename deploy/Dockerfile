# From the project's root:
#   docker build -f deploy/Dockerfile --target cpu -t fitmill:cpu .
#   docker build -f deploy/Dockerfile --target gpu -t fitmill:gpu .
FROM node:20-bookworm-slim AS build
WORKDIR /opt/fitmill
COPY . .
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim AS base
COPY --from=build /opt/fitmill/package.json /opt/fitmill/
COPY --from=build /opt/fitmill/node_modules /opt/fitmill/node_modules
COPY --from=build /opt/fitmill/dist /opt/fitmill/dist
RUN ln -s /opt/fitmill/dist/cli/main.js /usr/local/bin/fitmill
ENV FITMILL_CACHE_DIR=/tmp/fitmill-cache
ENTRYPOINT ["fitmill"]

FROM base AS gpu
# The driver is the host's. NVIDIA's container toolkit mounts it, but not the file that tells the loader its name.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates ocl-icd-libopencl1 \
 && rm -rf /var/lib/apt/lists/* \
 && mkdir -p /etc/OpenCL/vendors \
 && echo libnvidia-opencl.so.1 > /etc/OpenCL/vendors/nvidia.icd
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
# Google Kubernetes Engine mounts the driver here.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
USER 1000:1000
CMD ["worker", "--pool", "gpu"]

FROM base AS cpu
# Kernels are compiled where they run, for that machine's processor.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates gcc libc6-dev \
 && rm -rf /var/lib/apt/lists/*
USER 1000:1000
CMD ["worker", "--pool", "cpu"]
