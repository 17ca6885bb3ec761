# Any image with Python 3.11 or later, its venv module and useradd will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
ENV PATH=/opt/uv/bin:$PATH \
    UV_COMPILE_BYTECODE=1 \
    UV_NO_CACHE=1 \
    UV_PROJECT_ENVIRONMENT=/opt/fibery-connectors \
    UV_PYTHON_DOWNLOADS=never
WORKDIR /src
# The dependencies come first, so that their layer outlives a change to the code.
COPY pyproject.toml uv.lock ./
RUN python3 -m venv /opt/uv \
    && pip install --no-cache-dir --disable-pip-version-check uv==0.13.15 \
    && python3 -m venv --without-pip /opt/fibery-connectors \
    && uv sync --frozen --no-dev --no-install-project
COPY . .
RUN uv sync --frozen --no-dev --no-editable

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --no-log-init --home-dir /data --shell /usr/sbin/nologin connectors \
    && install --directory --owner 10001 --group 10001 --mode 0700 /data
COPY --from=build /opt/fibery-connectors /opt/fibery-connectors
ENV PATH=/opt/fibery-connectors/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    CONNECTORS_DATA_DIR=/data
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
# http.client, because urllib would send the check to the proxy in HTTP_PROXY.
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python3", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080, timeout=5); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["fibery-connectors"]
CMD ["serve", "--host", "0.0.0.0"]
