apiVersion: apps/v1
kind: Deployment
metadata:
  name: ulsched
spec:
  # The autoscaler owns the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: ulsched}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ulsched}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # Otherwise a Service named ulsched with a cluster IP sets ULSCHED_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The drain delay, and 20 s for accepted calls.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: ulsched}
      containers:
        - name: ulsched
          image: ulsched
          env:
            # The default would count the node's cores, not the pod's share.
            - {name: ULSCHED_THREADS, value: "1"}
            - {name: ULSCHED_DRAIN_DELAY_S, value: "10"}
            - {name: ULSCHED_MAX_CONNECTION_AGE_S, value: "300"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            # No CPU limit: it throttles in periods of 100 ms, a hundred TTIs.
            limits: {memory: 1536Mi}
          # Allows for a full compile, on a CPU that the image's kernels do not fit.
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 1
            failureThreshold: 600
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            grpc: {port: 50051}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
# Headless: its name resolves to every ready pod, for Envoy or a round-robin client.
apiVersion: v1
kind: Service
metadata:
  name: ulsched-pods
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: ulsched}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
    - {name: metrics, port: 9464}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: ulsched
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: ulsched}
  minReplicas: 2
  maxReplicas: 32
  metrics:
    - type: Resource
      resource:
        name: cpu
        # Low, because a request that queues misses its TTI.
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ulsched
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: ulsched}
