# Whoever reaches a scheduler or a worker can run code on it. Admit only these.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: portcal
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: portcal
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: portcal
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: portcal-driver
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
