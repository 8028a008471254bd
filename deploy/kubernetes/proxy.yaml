apiVersion: apps/v1
kind: Deployment
metadata:
  name: ulsched-envoy
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: ulsched-envoy}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ulsched-envoy}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 101
        runAsGroup: 101
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: envoy
          image: envoyproxy/envoy:v1.40.0
          command: [envoy]
          args: [--config-path, /etc/envoy/envoy.yaml, --concurrency, "2", --disable-hot-restart]
          ports:
            - {name: grpc, containerPort: 50051}
          resources:
            requests: {cpu: "1", memory: 128Mi}
            limits: {memory: 1Gi}
          readinessProbe:
            tcpSocket: {port: 50051}
            periodSeconds: 2
          lifecycle:
            # Envoy exits at once on SIGTERM. This lets the Service drop the pod first.
            preStop:
              sleep: {seconds: 10}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/envoy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: ulsched-envoy}
---
apiVersion: v1
kind: Service
metadata:
  name: ulsched
spec:
  selector: {app.kubernetes.io/name: ulsched-envoy}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ulsched-envoy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: ulsched-envoy}
