# One pinned replica on each node labelled ulsched-realtime=true, for the eNBs on that node.
# Such a node's kubelet needs cpuManagerPolicy: static with the option full-pcpus-only,
# or other pods share the polling core.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: ulsched-realtime
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: ulsched-realtime}
  updateStrategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ulsched-realtime}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      nodeSelector: {ulsched-realtime: "true"}
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: ulsched
          image: ulsched
          env:
            - {name: ULSCHED_REALTIME_PORT, value: "50052"}
            # The last physical core that the pod was given whole.
            - {name: ULSCHED_REALTIME_CORES, value: last}
            - {name: ULSCHED_THREADS, value: "1"}
            - {name: ULSCHED_DRAIN_DELAY_S, value: "10"}
          ports:
            - {name: realtime, containerPort: 50052}
            - {name: metrics, containerPort: 9464}
          resources:
            # Whole CPUs, with limits equal to requests, are the pod's alone. Four are two physical
            # cores of two threads: one core polls, and scrapes and probes take the other.
            requests: {cpu: "4", memory: 2Gi}
            limits: {cpu: "4", memory: 2Gi}
          # The probes ask over HTTP, so that no new connection takes time from the polling core.
          startupProbe:
            httpGet: {path: /healthz, port: 9464}
            periodSeconds: 1
            failureThreshold: 600
          readinessProbe:
            httpGet: {path: /healthz, port: 9464}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: 9464}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: ulsched-realtime
spec:
  selector: {app.kubernetes.io/name: ulsched-realtime}
  # No proxy and no network lie between a caller and its replica.
  internalTrafficPolicy: Local
  ports:
    - {name: realtime, port: 50052, appProtocol: grpc}
