apiVersion: apps/v1
kind: Deployment
metadata:
  name: fitmill-gpu
spec:
  replicas: 1
  # A rolling update would wait for a spare GPU.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: fitmill, pool: gpu }
  template:
    metadata:
      labels: { app: fitmill, pool: gpu }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      containers:
        - name: worker
          image: fitmill:gpu
          # Each slot is one solver on the host, so two keep the device busier than one.
          args: [worker, --pool, gpu, --queue, $(QUEUE), --root, $(ROOT), --slots, "2", --metrics, "0.0.0.0:9464"]
          envFrom:
            - configMapRef: { name: fitmill }
            - secretRef: { name: fitmill, optional: true }
          ports:
            - { name: metrics, containerPort: 9464 }
          resources:
            requests: { cpu: "2", memory: 2Gi, ephemeral-storage: 2Gi }
            limits: { memory: 4Gi, nvidia.com/gpu: "1" }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
