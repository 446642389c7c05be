# The driver. Each retry resumes where the last one stopped.
apiVersion: batch/v1
kind: Job
metadata:
  name: portcal-danioko
spec:
  backoffLimit: 5
  template:
    metadata:
      labels:
        app.kubernetes.io/name: portcal-driver
    spec:
      restartPolicy: Never
      containers:
        - name: driver
          image: registry.example.org/portcal:0.2.0
          args:
            - portcal
            - run
            - danioko
            - s3://my-bucket/danioko.zarr
            - --scheduler=tcp://portcal-scheduler:8786
            - --wait=900
          envFrom:
            - secretRef: { name: portcal-store }
          resources:
            requests: { cpu: 500m, memory: 1Gi }
