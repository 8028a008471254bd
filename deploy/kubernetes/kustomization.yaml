apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - scheduler.yaml
  - realtime.yaml
  - proxy.yaml
  - network-policy.yaml
configMapGenerator:
  - name: ulsched-envoy
    files:
      - envoy.yaml
images:
  # Point this at the registry that you pushed the image to.
  - name: ulsched
    newName: ulsched
    newTag: 0.3.0
