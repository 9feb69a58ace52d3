# Keys go in a Secret named fitmill (AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, TEMPORAL_API_KEY), or use the pod's identity.
apiVersion: v1
kind: ConfigMap
metadata:
  name: fitmill
data:
  TEMPORAL_ADDRESS: temporal-frontend.temporal:7233
  TEMPORAL_NAMESPACE: default
  AWS_REGION: us-east-1
  QUEUE: fitmill
  ROOT: s3://fitmill
