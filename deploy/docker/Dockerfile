# One image for the driver, the scheduler and the workers. Build from the repository's root.
FROM python:3.12-slim

ARG EXTRAS=cloud,dashboard
COPY pyproject.toml requirements.lock README.md LICENSE /src/
COPY portcal /src/portcal
RUN pip install --no-cache-dir --constraint /src/requirements.lock "/src[${EXTRAS}]" \
    && rm -r /src \
    && useradd --create-home --uid 1000 portcal

# Dask Gateway and the Dask operator may start these commands, which Dask no longer installs.
RUN for role in scheduler worker; do \
        printf '#!/bin/sh\nexec dask %s "$@"\n' "$role" > "/usr/local/bin/dask-$role" \
        && chmod +x "/usr/local/bin/dask-$role"; \
    done

ENV OPENBLAS_NUM_THREADS=1
USER 1000
WORKDIR /home/portcal
CMD ["portcal", "--help"]
