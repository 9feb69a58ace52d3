apiVersion: apps/v1
kind: Deployment
metadata:
  name: fitmill-cpu
spec:
  replicas: 4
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
          args: [worker, --pool, cpu, --root, $(ROOT), --slots, "8", --metrics, "0.0.0.0:9464"]
          envFrom:
            - configMapRef: { name: fitmill }
            - secretRef: { name: fitmill, optional: true }
          ports:
            - { name: metrics, containerPort: 9464 }
          resources:
            requests: { cpu: "8", memory: 4Gi }
            limits: { memory: 8Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: {} }
