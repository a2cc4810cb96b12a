# Build from the top of the repository: docker build -f docker/Dockerfile -t overhaul .
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY alembic alembic
COPY service service
RUN python3 -m venv /opt/overhaul \
    && /opt/overhaul/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/overhaul/bin/pip uninstall --yes pip setuptools \
    && find /opt/overhaul/lib/*/site-packages/numpy /opt/overhaul/lib/*/site-packages/scipy \
        -type d -name tests -prune -exec rm -r {} +

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin overhaul \
    && install --directory --owner overhaul --group overhaul --mode 0700 /data
COPY --from=build /opt/overhaul /opt/overhaul
ENV PATH=/opt/overhaul/bin:$PATH \
    OVERHAUL_DATABASE_URL=sqlite:////data/overhaul.sqlite
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python3", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["overhaul"]
CMD ["serve", "--host", "0.0.0.0"]
