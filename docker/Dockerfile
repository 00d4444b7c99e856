# docker build -f docker/Dockerfile -t perthoed .      (x86-64; see docs/installation.md)
ARG BASE=debian:13.1-slim
FROM ${BASE}

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv \
        libgl1 libglu1-mesa libgomp1 libosmesa6 libxcursor1 libxft2 libxinerama1 libxrender1 \
    && rm -rf /var/lib/apt/lists/*

COPY constraints.txt pyproject.toml README.md COPYING COPYING.LESSER /src/
COPY meshes /src/meshes
COPY perthoed /src/perthoed
RUN python3 -m venv /opt/perthoed \
    && /opt/perthoed/bin/pip install --no-cache-dir -c /src/constraints.txt /src \
    && rm -r /src
COPY docker/entrypoint.sh scripts/compile.sh /opt/perthoed/

# Compiled code goes where any user id may write, since `--user` changes it. Reduced models go
# to the mounted folder, so that they outlive the container.
ENV PATH=/opt/perthoed/bin:$PATH \
    HOME=/home/perthoed \
    NUMBA_CACHE_DIR=/home/perthoed/numba \
    PERTHOED_CACHE=/data/.perthoed-cache
RUN useradd --create-home --uid 1000 perthoed && install -d -o perthoed /data
USER perthoed
RUN sh /opt/perthoed/compile.sh python && chmod -R a+rwX /home/perthoed

WORKDIR /data
ENTRYPOINT ["sh", "/opt/perthoed/entrypoint.sh"]
CMD ["select"]
