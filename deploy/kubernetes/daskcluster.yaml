# The pods of a cluster. cluster.toml starts them for one run; `kubectl apply` keeps them up.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: portcal
spec:
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: registry.example.org/portcal:0.2.0
          args: [dask, scheduler]
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
          resources:
            requests: { cpu: "1", memory: 1Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: portcal
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm }
        - { name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard }
  worker:
    replicas: 4
    spec:
      containers:
        - name: worker
          image: registry.example.org/portcal:0.2.0
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "4"]
          envFrom:
            - secretRef: { name: portcal-store }
          resources:
            requests: { cpu: "4", memory: 2Gi }
            limits: { memory: 2Gi }
