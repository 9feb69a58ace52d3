apiVersion: apps/v1
kind: Deployment
metadata:
  name: fitmill-cpu
spec:
  # Many small pods: when one runs out of memory, Kubernetes kills all of its tasks, and each loses an attempt.
  replicas: 16
  selector:
    matchLabels: { app: fitmill, pool: cpu }
  template:
    metadata:
      labels: { app: fitmill, pool: cpu }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      containers:
        - name: worker
          image: fitmill:cpu
          # Keep --slots equal to the CPU request: a container sees all of its node's cores.
          args: [worker, --pool, cpu, --queue, $(QUEUE), --root, $(ROOT), --slots, "2", --metrics, "0.0.0.0:9464"]
          envFrom:
            - configMapRef: { name: fitmill }
            - secretRef: { name: fitmill, optional: true }
          ports:
            - { name: metrics, containerPort: 9464 }
          resources:
            # Aggregation and copies of HDF5 files use /tmp: allow for the results and the largest input.
            requests: { cpu: "2", memory: 2Gi, ephemeral-storage: 20Gi }
            limits: { memory: 4Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
